"""A few seeds of the world, and proof that it notices faults."""

import re

import pytest
from msgspec.structs import replace

from commonday.kernel.accounts import cash_application
from commonday.kernel.breaks import balance_differs
from commonday.kernel.breaks.balance_differs import difference
from commonday.kernel.events import Holds
from commonday.kernel.invoicing import batch_rows, changes
from commonday.kernel.ledger import settlements
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.postings import Account
from commonday.kernel.reports import journal
from tests.share import share, some
from tests.world.month import Month
from tests.world.ports import Pure
from tests.world.world import World, settings


@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=pytest.mark.full) for n in (18, 36))])
def test_books_agree_in_every_mode_and_under_every_policy(first):
    assert all(World(seed, Pure).live()["transfers"] for seed in range(first, first + share(6, 18)))


@pytest.mark.parametrize("seed", some(range(24), 1, 9, 14))
def test_after_every_step_there_is_one_answer_and_what_is_undone_is_gone(seed):
    assert World(seed, Pure, watched=True).live()["undone"]


@pytest.mark.parametrize(
    ("name", "seeds"), [("flow", range(7, share(9, 13))), ("max-set-off", [13])]
)
def test_and_under_the_policies_that_plan_with_a_solver(name, seeds):
    for seed in seeds:
        chosen = settings(seed) | {"policy": {"name": name}}
        assert World(seed, Pure, chosen).live()["operation.executed"]


@pytest.mark.parametrize("first", [0, pytest.param(4, marks=pytest.mark.full)])
def test_a_month_of_firms_that_behave_well_needs_no_person_and_opens_no_break(first):
    for seed in range(first, first + share(1, 4)):
        counts = Month(seed, Pure).live()
        assert counts["payment.seen"] == 2 * counts["transfers"] > 40


def a_list_that_differs_is_ignored(patch):
    patch(balance_differs, "difference", lambda *a: replace(difference(*a), holds=Holds()))


def a_dispute_or_a_block_does_not_stop_the_file(patch):
    patch(InstructionAccount, "withheld", lambda *_: 0)


def a_failure_releases_what_is_in_a_file(patch):
    patch(InstructionAccount, "late", 0)


def a_payment_with_no_room_is_dropped(patch):
    pay = cash_application._pay_invoice

    def only_with_room(uow, invoice, cents, by, evidence, claim):
        if claim or cents <= invoice.free:
            pay(uow, invoice, cents, by, evidence, claim)

    patch(cash_application, "_pay_invoice", only_with_room)


def a_transfer_that_both_firms_report_counts_twice(patch):
    def only_from_the_same_party(uow, account, change, by):
        said = change.action, change.amount_cents, change.reference, by
        earlier = account.correspondence.repeat(*said)
        return earlier and changes._repeat(earlier[0], earlier[1].stage, earlier[1].amount_cents)

    patch(changes, "_counted_before", only_from_the_same_party)


def a_second_disputed_in_a_list_is_ignored(patch):
    dispute = batch_rows.dispute

    def only_once(uow, uid, by):
        listed = (e for e in uow.events if getattr(e, "origin", None) == "status")
        if not any((e.uid, e.action, e.by) == (uid, "dispute", by) for e in listed):
            dispute(uow, uid, by)

    patch(batch_rows, "dispute", only_once)


def a_declined_claim_never_enters_a_file(patch):
    unsent = InstructionAccount.unsent.fget
    patch(InstructionAccount, "unsent", property(lambda i: 0 if i.files else unsent(i)))


FAULTS = {
    a_list_that_differs_is_ignored: "asks for what may be paid",
    a_dispute_or_a_block_does_not_stop_the_file: "is disputed|is blocked",
    a_failure_releases_what_is_in_a_file: "asks for what may be paid",
    a_payment_with_no_room_is_dropped: "was dropped|left, not",
    a_transfer_that_both_firms_report_counts_twice: "left, not|differ from what was invoiced",
    a_second_disputed_in_a_list_is_ignored: "is disputed",
    a_declined_claim_never_enters_a_file: "never entered a payment file",
}


@pytest.mark.parametrize("fault", [pytest.param(f, marks=pytest.mark.full) for f in FAULTS])
def test_the_worlds_own_checks_catch_a_fault_that_is_put_back(fault, monkeypatch):
    fault(monkeypatch.setattr)
    for seed in (56, *range(400)):  # the rarest fault shows in that one
        try:
            World(seed, Pure).live()
        except AssertionError as error:
            if re.search(FAULTS[fault], str(error)):
                return
    pytest.fail("no seed noticed it")


def a_withdrawal_is_booked_as_a_credit_note(patch):
    patch(settlements, "nominal_account", lambda event: Account.CREDIT_NOTES)


def the_journal_lacks_its_reversals(patch):
    steps = journal.redirects
    patch(journal, "redirects", lambda *a: (s for s in steps(*a) if s.parts[0][1] > 0))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (a_withdrawal_is_booked_as_a_credit_note, "leaves .*face value"),
        (the_journal_lacks_its_reversals, "what clearing saved"),
    ],
)
@pytest.mark.full
def test_the_properties_catch_a_fault_that_is_put_in(fault, words, monkeypatch):
    fault(monkeypatch.setattr)
    with pytest.raises(AssertionError, match=words):
        for seed in (1, *range(2, 30)):
            World(seed, Pure, watched=True).live()
