"""Mandates in bulk, and finding a firm among many."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from commonday.formats.spellings import last_digits, tax_number
from commonday.service.audit import recovery
from tests.site import TRIANGLE, invoice, ok, refused


def mandates(**by_firm):
    return {"mandates": [{"firm": firm, "mandate": terms} for firm, terms in by_firm.items()]}


def test_one_call_states_what_a_call_for_each_firm_would(site):
    terms = {
        "A": {"never_pay": ["C", "DE 136 695 976"]},
        "B": {},
        "C": None,
        "New": {"pay_only": []},
    }
    singly, together = (site.ledger(default_mandate={"max_acceleration_days": 9}) for _ in "12")
    for ledger in (singly, together):
        ledger.send(TRIANGLE[:2])
    for firm, mandate in terms.items():
        ok(
            singly.http.request(
                "DELETE" if mandate is None else "PUT", f"mandate?firm={firm}", json=mandate
            )
        )
    assert together.post("mandates", mandates(**terms)) == {"firms": 4, "unknown_firms": ["New"]}
    assert [e["data"] for e in together.events()[3:]] == [e["data"] for e in singly.events()[3:]]
    assert together.run()["operations"] == 0 and together.verified()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"DE136695976": {}, "DE 136 695 976": None}, "twice"),
        ({"A": {}, "B": {"max_exposure_cents": -1}}, "mandates.1.mandate.max_exposure_cents"),
        ({"A": {}, "B": {"takes_prat": False}}, "takes_prat"),
    ],
)
def test_one_bad_mandate_refuses_them_all(ledger, terms, words):
    assert words in refused(ledger.http.post("mandates", json=mandates(**terms)), 422)
    assert len(ledger.events()) == 1


@given(st.lists(st.text("0123456789:- .DEFRxB٣²", max_size=16), min_size=20, max_size=20))
def test_postgres_finds_a_number_by_the_digits_that_python_does(site, ids):
    ids += ["0208:0403170701", "DE:136695976", "CHE-116.281.710 MWST"]
    found = site.sql("SELECT last_digits(id), strpos(id, ':') < 6 FROM unnest(%s::text[]) id", ids)
    assert [digits for digits, _ in found] == list(map(last_digits, ids))
    assert all(indexed for firm, (_, indexed) in zip(ids, found, strict=True) if tax_number(firm))


@pytest.mark.parametrize("way", ["invoice", "key", "mandate", "block", "alias"])
def test_a_number_is_known_in_another_spelling_however_the_ledger_met_it(ledger, way):
    firm = {"firm": "DE136695976"}
    {
        "invoice": lambda: ledger.send([invoice("1", "DE136695976", "B", 5)]),
        "key": lambda: ledger.firm("DE136695976"),
        "mandate": lambda: ok(ledger.http.put("mandate", params=firm, json={})),
        "block": lambda: ok(ledger.http.put("block", params=firm, json={"blocked": False})),
        "alias": lambda: ok(ledger.http.patch("firm?firm=X", json={"aliases": ["DE136695976"]})),
    }[way]()
    ledger.send([invoice("2", "136695976", "B", 5)])
    assert ledger.invoice("2")["debtor"] == ("X" if way == "alias" else "DE136695976")


def test_a_likely_alias_is_of_a_firm_and_a_name_that_still_stand(site, ledger):
    ledger.send([invoice("1", "Müller GmbH", "Gone Ltd", 5), invoice("2", "R1", "Stays", 5)])
    for name in ("Old name", "New name"):
        ok(ledger.http.patch("firm?firm=R1", json={"name": name}))
    ledger.post("firm/merge", {"other": "Gone Ltd"}, firm="Stays")
    rows = [invoice("3", "MULLER", "old-name", 5), invoice("4", "new name", "gone", 5)]
    expected = {"MULLER": "Müller GmbH", "new name": "R1", "gone": "Stays"}
    for _ in "12":
        found = ledger.send(rows, dry_run=True)["likely_aliases"]
        assert {each["firm"]: each["like"] for each in found} == expected
        list(recovery.rebuild(site.service, ledger.id))
