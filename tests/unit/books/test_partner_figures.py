"""What a partner account owes at least and at most."""

import pytest

from commonday.kernel.invoice import LAST_DAY
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.partners import figures
from commonday.kernel.payment_runs import payment_run
from tests.memory import MemoryLedger
from tests.stories import REDIRECT
from tests.world.month import Month
from tests.world.ports import Pure


def stands(books, pair=("A", "B")):
    found = figures.of(books.uow, pair)
    return found.least, found.most, found.credit, [(i.cause.kind, i.cents) for i in found.items]


def test_a_claim_lowers_only_what_is_owed_at_least(ledger):
    books = ledger(("ab", 100))
    books.change("ab", "payment", 30, by="A")
    assert stands(books) == (70, 100, 0, [("claim", 30)])
    books.change("ab", "dispute", by="A")
    assert stands(books) == (0, 100, 0, [("claim", 30), ("dispute", 70)])


@pytest.mark.parametrize(
    ("by", "cents", "expected"),
    [
        ("B", 30, (70, 70, 0, [("break", 0)])),
        ("A", 30, (70, 100, 0, [("break", 30)])),
        ("B", 130, (0, 0, 30, [("break", 0)])),
        ("A", 130, (0, 100, 0, [("break", 100)])),
    ],
)
def test_money_on_account_lowers_both_figures_once_it_is_confirmed(ledger, by, cents, expected):
    books = ledger(("ab", 100))
    books.pay("A", "B", cents, "TX1", "unknown", by=by)
    assert stands(books) == expected


def test_a_blocked_firm_still_owes(ledger):
    books = ledger(*REDIRECT)
    books.block("A")
    found = figures.of(books.uow, ("A", "C"))
    assert found.least == found.most == found.not_payable
    assert sum(figures.of(books.uow, ("A", firm)).least for firm in "BC") == 100


def test_after_every_step_the_items_add_up_and_the_lower_figure_is_what_is_paid(monkeypatch):
    done, seen = MemoryLedger._done, set()

    def checked(books, result=None):
        done(books), (uow := books.uow)
        for pair in list(uow._between):
            found, debts = figures.of(uow, pair), uow.between(pair)
            invoices = [debt for debt in debts if isinstance(debt, InvoiceAccount)]
            ids = [debt.id for debt in debts if not isinstance(debt, InvoiceAccount)]
            to_pay = sum(item.pay for item in payment_run.due_by(uow, invoices, ids, LAST_DAY))
            assert found.least - found.not_payable == to_pay
            assert sum(item.cents for item in found.items) == found.most - found.least
            seen.update(item.cause.kind for item in found.items)
        return result

    monkeypatch.setattr(MemoryLedger, "_done", checked)
    Month(0, Pure).live()
    assert "at_bank" in seen
