"""A new IBAN needs a second person, the firm's people hear of it, and payers see it."""

import pytest

from commonday.audit import verify_log
from commonday.service.audit import recovery
from tests.banks import iban, read_pain001
from tests.forgery import PUBLIC_KEY, find, forge
from tests.post import Someone, joined
from tests.site import CHAIN, invoice, ok, refused


def enter(who, firm, number):
    return ok(who.http.patch("firm", params={"firm": firm}, json={"iban": number and iban(number)}))


def submit(firm, number):
    return ok(firm.http.put("bank-account", json={"iban": iban(number)}))


def redirected(site, **settings):
    """A is to pay C."""
    ledger = site.ledger(**settings)
    ledger.send(CHAIN)
    ledger.run()
    enter(ledger, "A", 1), enter(ledger, "C", 3)
    return ledger


def filed(payer):
    made = payer.post("payment-files")
    [transfer] = read_pain001(payer.http.get(f"payment-files/{made['id']}").content)
    payer.post(f"payment-files/{made['id']}/void")
    return transfer.iban


def test_with_four_eyes_files_pay_the_old_account_until_a_second_person_approves(site):
    ledger = redirected(site, four_eyes=True)
    a, first, second = ledger.firm("A"), ledger.firm("C"), ledger.firm("C")
    seen = submit(first, 4)["waiting_account"]["id"]
    assert filed(a) == iban(3)
    assert "second person" in refused(first.http.post(f"bank-account/{seen}/confirm"), 403)
    assert a.http.post(f"bank-account/{seen}/confirm?firm=C").status_code == 404
    assert a.get("waiting-accounts")["items"] == [] != ledger.get("waiting-accounts")["items"]
    swapped = submit(first, 5)["waiting_account"]["id"]
    assert "no longer waits" in refused(second.http.post(f"bank-account/{seen}/confirm"), 409)
    assert submit(second, 5)["waiting_account"]["id"] == swapped
    assert second.post(f"bank-account/{swapped}/confirm")["iban"] == filed(a) == iban(5)
    declined = first.post(f"bank-account/{submit(second, 6)['waiting_account']['id']}/decline")
    assert (declined["iban"], declined["waiting_account"]) == (iban(5), None)
    submit(first, 7)
    list(recovery.rebuild(site.service, ledger.id))
    assert first.get("firm")["waiting_account"]["iban"] == iban(7)
    ledger.verified()


def test_an_operator_alone_enters_a_first_account_and_no_later_one_by_any_way(site):
    ledger = redirected(site, four_eyes=True)
    assert submit(ledger.firm("B"), 2)["iban"] is None  # a firm's own first one waits too
    changed = enter(ledger, "C", 4)
    assert (changed["iban"], changed["waiting_account"]["iban"]) == (iban(3), iban(4))
    assert enter(ledger, "C", None)["waiting_account"] is None
    assert enter(ledger, "C", 4)["iban"] is None
    assert enter(ledger, "Z", 9)["iban"] == iban(9)
    assert "waits for approval" in refused(
        ledger.http.post("firm/merge?firm=Z", json={"other": "C"}), 409
    )
    merged = ledger.post("firm/merge", {"other": "Z"}, firm="C")
    assert (merged["iban"], merged["waiting_account"]["iban"]) == (None, iban(9))
    ledger.send([invoice("yq", "Y", "Q", 1)])
    assert ledger.post("firm/merge", {"other": "A"}, firm="Y")["iban"] == iban(1)
    ledger.verified()


def test_only_the_live_profile_has_four_eyes(site):
    usual, live = site.ledger(), site.ledger(profile="live")
    assert [submit(each.firm("A"), 1)["iban"] for each in (usual, live)] == [iban(1), None]
    assert "not a valid IBAN" in refused(
        usual.firm("A").http.put("bank-account", json={"iban": "DE1"}), 422
    )


def test_a_payer_sees_a_new_or_changed_account_before_it_makes_a_file(site):
    ledger = redirected(site)
    a = ledger.firm("A")

    def payees(**params):
        return [
            (p["firm"], p["account"], p["previous_iban"])
            for p in a.get("payees", **params)["items"]
        ]

    assert payees(include_invoices=True) == [("C", "new", None), ("B", "missing", None)]
    looked = a.get("payees")["as_of"]
    assert [
        p["iban"] for p in a.post("payment-files", {"accounts_as_of": looked})["new_accounts"]
    ] == [iban(3)]
    assert payees() == [("C", "known", None)]
    ledger.send([invoice("ac", "A", "C", 5)])
    submit(ledger.firm("C"), 4), submit(ledger.firm("C"), 5)
    assert payees() == [("C", "changed", iban(3))]
    stale = a.http.post("payment-files", json={"accounts_as_of": looked, "include_invoices": True})
    assert "has changed since you looked" in refused(stale, 409)
    assert len(a.get("payment-files")["items"]) == 1


def test_the_firms_people_and_payers_with_a_file_are_told_at_once(mailed):
    ledger, inbox = redirected(mailed, four_eyes=True), mailed.inbox
    cora, carl = (joined(mailed, ledger, "C", f"{name}@c.example") for name in ("cora", "carl"))
    anna = joined(mailed, ledger, "A", "anna@a.example")
    file = ledger.post("payment-files", firm="A")["id"]
    cora.post(f"{cora.home}/bank-account", iban=iban(4))
    assert f"{iban(4)}, was submitted by Some One <cora@c.example>" in inbox.next(
        carl.email, "bank account"
    )
    waiting = ledger.get("firm", firm="C")["waiting_account"]["id"]
    approval = {"answer": "confirm"}
    assert (
        Someone(mailed, cora.email)
        .sign_in()
        .confirm(f"{cora.home}/bank-account/{waiting}", **approval)
        .status_code
        == 403
    )
    assert carl.confirm(f"{carl.home}/bank-account/{waiting}", **approval).status_code == 303
    told = inbox.next(cora.email, "bank account") + inbox.next(cora.email, "bank account")
    assert f"is now {iban(4)}, in place of {iban(3)}" in told
    assert f"payments-{file}.xml" in inbox.next(anna.email, "payee's bank account")


@pytest.fixture(scope="module")
def approved(site):
    ledger = redirected(site, four_eyes=True)
    waiting = submit(ledger.firm("C"), 4)["waiting_account"]["id"]
    ledger.post(f"bank-account/{waiting}/confirm", firm="C")
    ledger.post("payment-files", firm="A")
    return ledger


def one_person(events):
    [asked] = [e for e in events if e["type"] == "account.submitted"]
    events[asked["seq"]]["caused_by"] = asked["caused_by"]


@pytest.mark.parametrize(
    ("lie", "fault"),
    [
        (lambda events: None, None),
        (one_person, "one person is both"),
        (lambda e: find(e, "account.submitted").update(iban=iban(8)), "not the one that was"),
        (lambda e: find(e, "account.changed", iban=iban(4)).pop("submission"), "no second person"),
        (lambda e: find(e, "account.changed", iban=iban(4)).update(submission=2), "no such one"),
        (lambda e: find(e, "account.submitted").update(by="A"), "another firm's account"),
        (lambda e: find(e, "firm.registered", iban=iban(4)).update(iban=iban(8)), "register alone"),
        (
            lambda e: find(e, "payment_file.issued")["accounts"]["C"].update(iban=iban(8)),
            "another account",
        ),
    ],
)
def test_replay_finds_an_account_that_went_round_the_second_person(approved, lie, fault):
    lie(events := approved.events())
    failures = verify_log(forge(events), [PUBLIC_KEY]).failures
    assert list(failures) == ["accounts"] * bool(fault)
    assert not fault or fault in failures["accounts"]["message"]


def test_an_events_cause_is_under_its_hash(approved):
    lines = approved.log().splitlines()
    cause = b'"caused_by":"%b",' % approved.events()[1]["caused_by"].encode()
    for other in (b'"caused_by":"else",', b""):
        forged = [lines[0], lines[1].replace(cause, other), *lines[2:]]
        assert "chain" in verify_log(forged).failures
