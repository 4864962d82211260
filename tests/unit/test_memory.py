"""A file that would take too much memory is refused before it does."""

import gzip
import tracemalloc

import pytest

from commonday.formats import memory
from commonday.formats.limits import TooLargeError, UnreadableError
from tests.files import DUE, ISSUED, table
from tests.readings import read

MEGABYTES = 8
PLAIN = "uid,debtor,creditor,amount_cents,issue_date,due_date"


def plain(count, more=""):
    rows = (f"u{n},A{n % 50},B,{n + 1},{ISSUED},{DUE}{more.format(n)}" for n in range(count))
    return "\n".join([PLAIN + ",x" * more.count(","), *rows])


SHAPES = {
    "plain rows": plain,
    "quoted rows": lambda n: plain(n).replace("u1,", '"u1",'),
    "wide rows": lambda n: plain(n // 10, ",{0}a" * 200),
    "a wide character": lambda n: plain(n, "," + "x" * 300) + "😀",
    "an export": lambda n: table(*(f"{k},Birch,{k + 1}.50,Open" for k in range(n)), more="Status"),
    "rejected rows": lambda n: table(*(f"{k},Birch,x" for k in range(n))),
    "JSON numbers": lambda n: "[" + "1.5," * n * 5 + "1]",
    "JSON objects": lambda n: "[" + '{"uid": "a"},' * n + "{}]",
    "XML elements": lambda n: "<Invoice>" + "<b/>" * n * 50 + "</Invoice>",
    "XML attributes": lambda n: "<Invoice>" + "<b c='12'/>" * n * 10 + "</Invoice>",
    "gzip": lambda n: gzip.compress(b"a,b\n" + b" " * n * 1000),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_size_of_any_shape_takes_more_than_is_allowed(shape):
    read(table("1,Birch,1.00"))  # so that imports and patterns aren't counted
    size, refused = 2000, False
    while not refused:
        data = SHAPES[shape](size := size * 3 // 2)
        data = data.encode() if isinstance(data, str) else data
        tracemalloc.start()
        try:
            with memory.allowance(MEGABYTES, [("", data)]):
                read(data)
        except UnreadableError as error:
            refused = isinstance(error, TooLargeError)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < MEGABYTES * 10**6, size


def test_a_long_namespace_is_not_copied_into_each_tag():
    tags = "".join(f"<t{n}/>" for n in range(2000))
    tracemalloc.start()
    read(f"<Invoice xmlns='{'u' * 100_000}'>{tags}</Invoice>")
    assert tracemalloc.get_traced_memory()[1] < 20 * 10**6
    tracemalloc.stop()


def test_xml_has_a_cap_on_its_elements_even_with_no_allowance():
    with pytest.raises(TooLargeError, match="2,000,000 XML elements"):
        read("<a>" + "<b/>" * 2_000_001 + "</a>")
