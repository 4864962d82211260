"""The writer, the verifier and the standard library give the bytes that the log's format states."""

import json

import msgspec
import pytest

from commonday.audit.events import EVENTS
from commonday.audit.proofs import to_bytes
from commonday.kernel import events as ev
from commonday.kernel.clearing.mandates import Mandate
from commonday.store.eventlog.encoding import canonical
from tests import forgery

# U+1F600 is last by code point, but before U+FF5E by UTF-16 unit. A quote is sorted unescaped.
NAMES = ["\U0001f600", "\uff5e", "\xe9", "e\u0301", "a#", 'a"', "a", "Z", "9", "10"]

CASES = {
    "users' text as keys": (
        ev.PaymentFileVoided(file=7, firm="A", amounts={}, invoices=dict.fromkeys(NAMES, 1)),
        b'{"amounts":{},"file":7,"firm":"A","invoices":{"10":1,"9":1,"Z":1,"a":1,"a\\"":1,"a#":1,'
        b'"e\xcc\x81":1,"\xc3\xa9":1,"\xef\xbd\x9e":1,"\xf0\x9f\x98\x80":1}}',
    ),
    "a set, in an object that keeps its defaults": (
        ev.MandateStated(firm="A", mandate=Mandate(never_pay=frozenset(NAMES))),
        b'{"firm":"A","mandate":{"accepts_overdue":false,"accepts_redirects":true,"max_acceleration_days":null,'
        b'"max_exposure_cents":null,"never_paid_by":[],"never_pay":["10","9","Z","a","a\\"","a#",'
        b'"e\xcc\x81","\xc3\xa9","\xef\xbd\x9e","\xf0\x9f\x98\x80"],"paid_only_by":null,'
        b'"pay_only":null,"takes_part":true}}',
    ),
    "a list": (
        ev.FirmRegistered(firm="A", aliases=["b", "a"]),
        b'{"aliases":["b","a"],"firm":"A"}',
    ),
    "escapes": (
        ev.FirmBlocked(firm="A", blocked=True, reason='"\\\b\t\n\f\r\0\v\x1f/<\x7f\x85\u2028'),
        b'{"blocked":true,"firm":"A","reason":'
        b'"\\"\\\\\\b\\t\\n\\f\\r\\u0000\\u000b\\u001f/<\x7f\xc2\x85\xe2\x80\xa8"}',
    ),
    "numbers": (
        ev.PaymentFileVoided(file=-1, firm="A", amounts={"a": 0, "b": 2**53 + 1, "c": 10**21}),
        b'{"amounts":{"a":0,"b":9007199254740993,"c":1000000000000000000000},"file":-1,"firm":"A"}',
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_canonical_bytes(case):
    event, expected = CASES[case]
    assert canonical(event) == expected
    plain = json.loads(expected, object_pairs_hook=lambda pairs: dict(reversed(pairs)))
    assert forgery.canonical(plain) == expected
    saved_again = json.dumps(plain, indent=1)
    assert to_bytes(msgspec.json.decode(saved_again, type=EVENTS[event.type_name][0])) == expected


def test_the_verifier_leaves_out_a_stated_default_and_sorts_no_array():
    said = b'{"firm":"A","by":null,"mandate":{"never_pay":["b","a"]}}'
    read = msgspec.json.decode(said, type=EVENTS["mandate.stated"][0])
    assert to_bytes(read) == b'{"firm":"A","mandate":{"never_pay":["b","a"]}}'


def test_a_lone_surrogate_has_no_canonical_form():
    with pytest.raises(UnicodeError):
        canonical("\ud800")
    with pytest.raises(msgspec.DecodeError):
        msgspec.json.decode(b'{"firm":"\\ud800"}', type=EVENTS["mandate.stated"][0])
