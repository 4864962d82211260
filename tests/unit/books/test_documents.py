"""Payment files and statements."""

import pytest

from commonday.formats.bank import sepa
from commonday.kernel.events import FirmRegistered
from commonday.kernel.invoice import LAST_DAY
from commonday.kernel.ledger.postings import Account, Document, PostingKind
from commonday.kernel.payment_runs import file_transfers, issuing, selection
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.refusals import ConflictError
from commonday.kernel.reports.booked import Booked, ReportPeriod
from commonday.kernel.reports.statement import reconcile
from tests.accounts import PAYER, TODAY, Story, an_instruction, an_invoice

REGISTER = {firm: FirmRegistered(firm=firm, aliases=[], iban=f"IBAN-{firm}") for firm in "AC"}


def issue(*instructions, register=REGISTER, due_by=LAST_DAY):
    uow = Story([an_invoice(), an_invoice(uid="bc")], instructions).uow
    bank = selection.bank(TODAY, sepa.spelled, register.values(), {firm: firm for firm in register})
    debts = [], list(uow.instructions)
    files, left_out = issuing.issue(uow, PAYER, debts, Wanted(due_by=due_by), bank, PAYER)
    return files[uow.seq], [each.payee for each in left_out]


def test_a_file_asks_only_for_what_is_neither_paid_nor_claimed():
    file, _ = issue(an_instruction(paid=10, claimed=20), an_instruction(id="2-1", claimed=60))
    assert file.amounts == {"1-1": 30}


def test_an_instruction_goes_into_one_file_only():
    with pytest.raises(ConflictError, match="in a payment file already"):
        issue(an_instruction(files={7: 60}))


def test_a_file_can_stop_at_a_due_date():
    soon, later = an_instruction(due=TODAY + 1), an_instruction(id="2-1", due=TODAY + 2)
    assert list(issue(soon, later, due_by=TODAY + 1)[0].amounts) == ["1-1"]


def test_a_payee_with_no_account_is_left_out_and_named():
    file, missing = issue(an_instruction(), an_instruction(id="2-1", payee="D"))
    assert (list(file.amounts), missing, list(file.accounts)) == (["1-1"], ["D"], ["A", "C"])


@pytest.mark.parametrize(("known", "lacking"), ["AC", "CA"])
def test_there_is_no_file_without_the_payers_account_or_any_payees(known, lacking):
    with pytest.raises(ConflictError, match=f"registered for '{lacking}'"):
        issue(an_instruction(), register={known: REGISTER[known]})


def test_one_transfer_pays_a_payee_for_a_day_and_none_is_dated_in_the_past():
    dues = {"1-1": TODAY - 5, "2-1": TODAY, "3-1": TODAY + 3}
    orders = [an_instruction(id=name, due=due) for name, due in dues.items()]
    transfers = file_transfers.numbered("CD1-7", 7, issue(*orders)[0].transfers)
    assert [(t.day, t.cents) for t in transfers] == [("2025-01-10", 120), ("2025-01-13", 60)]
    assert [t.end_to_end_id for t in transfers] == ["CD1-7-1-1", "CD1-7-2-1"]
    assert transfers[0].text == "ab (instruction 1-1), ab (instruction 2-1)"


ACCOUNTS = {
    "invoice": (Account.INVOICES, Account.INVOICED),
    "set_off": (Account.CLEARING, Account.INVOICES),
    "redirect": (Account.CLEARING, Account.INVOICES),
    "failure": (Account.INVOICES, Account.CLEARING),
    "payment": (Account.CASH, Account.INVOICES),
}


def debt(*moves, booked="2025-01-01", owing="A", owed="B"):
    def posting(seq, day, kind, cents, due=None):
        about = Document.INVOICE, owing + owed, owing, owed
        return Booked(seq, day, day, PostingKind(kind), *ACCOUNTS[kind], cents, *about, None, due)

    return [posting(2, booked, "invoice", 100, "2025-01-31"), *(posting(*m) for m in moves)]


def test_a_statement_goes_from_its_opening_balance_to_its_closing_one():
    moves = (3, "2025-01-02", "set_off", 10), (4, "2025-01-05", "redirect", 60)
    debts = debt(*moves, (5, "2025-01-06", "failure", 35)) + debt(owing="C", owed="A")
    totals, lines, left = reconcile(
        "A", debts, ReportPeriod("2025-01-05"), "2025-01-01", {3: 1, 4: 2}
    )
    assert [(x.kind, x.amount_cents, x.operation) for x in lines] == [
        ("redirected", -60, 2),
        ("reversal", 35, None),
    ]
    assert (totals.payable.opening_cents, totals.payable.closing_cents) == (90, 65)
    assert [(x.side, x.counterparty) for x in left] == [("payable", "B"), ("receivable", "C")]


def test_what_was_paid_before_confirmation_enters_the_statement_with_the_invoice():
    early = debt((3, "2025-01-02", "payment", 100), booked="2025-01-08")
    totals, lines, left = reconcile("A", early, ReportPeriod("2025-01-05"), "2025-01-01", {})
    assert [(x.day, x.kind) for x in lines] == [
        ("2025-01-08", "invoice"),
        ("2025-01-08", "payment"),
    ]
    assert (totals.payable.opening_cents, totals.payable.movements.payment, left) == (
        0,
        -100,
        [],
    )
