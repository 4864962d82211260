"""Names, addresses and references as a bank takes them, and the words in its reports."""

from importlib.resources import files

import pytest

from commonday.formats import spellings
from commonday.formats.bank import postal_addresses
from commonday.kernel.events import PostalAddress
from commonday.kernel.firms import names
from commonday.kernel.firms.names import NameSource
from commonday.kernel.payment_runs import schemes
from commonday.kernel.payment_runs import structured_references as references
from commonday.kernel.payment_runs.payment_files import Status
from commonday.kernel.refusals import RefusalError
from commonday.kernel.terms import SplitPayment
from tests import schemas
from tests.schemas import account, belgian, qr, rf


def test_generated_files_pass_the_iso_schemas():
    checked, faults = schemas.check(files("sepaxml") / "schemas", range(60))
    assert faults == []
    assert min(checked["pain.001.001.09.xsd"], checked["pain.001.001.03.xsd"]) > 10


def test_no_generated_file_mixes_schemes_and_all_kinds_of_reference_come_up():
    made = [file for seed in range(200) for file in schemas.generated(seed)]
    for (_, country, sepa), data in made:
        assert (b">SLEV<" in data, b">SHAR<" in data) == (sepa, not sepa)
        assert b">QRR<" not in data or (country in ("CH", "LI") and not sepa)
        assert country not in ("CH", "LI") or b"<Othr>" not in data
    for mark in (b">QRR<", b">BBA<", b">ISO<", b">/VAT/", b">CHBCC<", b"<AdrLine>", b"<TwnNm>"):
        assert any(mark in data for _, data in made), mark


@pytest.mark.parametrize("country", ["AL", "ME", "MK", "MD", "RS", "CH", "GB"])
def test_sepa_reaches_beyond_the_eea(country):
    assert schemes.is_sepa("EUR", "DE", country) and schemes.leaves_the_eea("DE", country)
    assert not schemes.is_sepa("USD", "DE", country) and not schemes.is_sepa("EUR", "TR", country)


@pytest.mark.parametrize(
    ("text", "country", "found"),
    [
        ("rf18 5390 0754 7034", "DE", ("iso", "RF18539007547034")),
        ("RF19 5390 0754 7034", "DE", None),
        ("+++090/9337/55493+++", "BE", ("belgian", "090933755493")),
        ("***090/9337/55493***", "BE", ("belgian", "090933755493")),
        ("090933755493", "BE", ("belgian", "090933755493")),
        ("+++090/9337/55494+++", "BE", None),
        (belgian(5), "DE", None),
        ("21 00000 00003 13947 14300 09017", "QR", ("qr", "210000000003139471430009017")),
        ("210000000003139471430009018", "QR", None),
        ("0" * 27, "QR", None),
        (qr(5), "CH", None),
        (rf(5), "QR", None),
    ],
)
def test_a_reference_is_structured_only_if_it_checks_and_the_account_takes_it(text, country, found):
    reference = references.creditor_reference(text, account(country))
    assert (reference and (reference.kind, reference.number)) == found


@pytest.mark.parametrize(("cents", "vat"), [(12300, "23,00"), (5000, "9,35"), (1, "0,01")])
def test_a_part_of_a_split_payment_has_its_share_of_the_vat(cents, vat):
    split = SplitPayment(vat_cents=2300, gross_cents=12300, tax_id="1234563218")
    message = references.split_message(split, cents, "FV/1", "CD1-2")
    assert message == f"/VAT/{vat}/IDC/1234563218/INV/FV/1/TXT/CD1-2"
    assert references.quoted_split(message, cents)[1] == "FV/1"


@pytest.mark.parametrize(
    ("firm", "registered", "name"),
    [
        ("DE136695976", None, None),
        ("7341205617", None, None),
        ("0088:7300010000001", None, None),
        ("DE136695976", "DE 136 695 976", None),
        ("DE136695976", "Studio 54", "Studio 54"),
        ("Alder", None, "Alder"),
        ("70001@Alder", None, "70001@Alder"),
    ],
)
def test_a_tax_number_is_never_a_name(firm, registered, name):
    found = names.chosen(firm, [(registered, NameSource.REGISTER)], spellings.is_official)
    assert (found and found.text) == name


@pytest.mark.parametrize("country", ["ch", "CHE", "Switzerland", "Schweiz", "suisse", "Szwajcaria"])
def test_a_country_is_known_by_its_code_or_its_name(country):
    given = PostalAddress(town=" St.  Gallen ", country=country, street="")
    assert postal_addresses.checked(given) == PostalAddress(town="St. Gallen", country="CH")


@pytest.mark.parametrize(
    ("parts", "cause"),
    [({"country": "Narnia"}, "not known"), ({"town": "🙂"}, "no town"), ({"town": "x" * 36}, "35")],
)
def test_an_address_that_a_bank_would_refuse_is_refused(parts, cause):
    with pytest.raises(RefusalError, match=cause):
        postal_addresses.checked(PostalAddress(**{"town": "Bern", "country": "CH"} | parts))


@pytest.mark.parametrize(
    ("reason", "codes", "duplicate"),
    [
        ("Konto erloschen: Doppelmayr", (), False),
        ("Account closed: Duplicate Keys Ltd", ("AC04",), False),
        ("Dubbelman BV onbekend", ("MS03",), False),
        ("Doppeleinreichung", ("NARR",), True),
        ("Datei doppelt eingereicht", (), True),
        ("Doppelüberweisung", (), True),
        ("Duplicate message", (), True),
        ("Dubbele opdracht", (), True),
        ("", ("AM05",), True),
    ],
)
def test_a_duplicate_is_told_by_its_code_or_by_whole_words(reason, codes, duplicate):
    assert Status(id="x", rejected=True, reason=reason, codes=codes).duplicate is duplicate
