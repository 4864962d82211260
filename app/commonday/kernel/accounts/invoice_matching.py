"""Which debts a transfer is for: those that it names, or the one of its amount."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application
from commonday.kernel.invoice import derived_uid
from commonday.kernel.ledger import years
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.payment_runs.file_transfers import FileTransfer

_INSTRUCTION = re.compile(r"(?:.* \(instruction )?(\d{1,18}-\d{1,9})\)?", re.A)
"""An id alone, or as our payment files word it."""


class Match(Struct, frozen=True):
    account: DebtAccount
    file: int = 0
    """The payment file that the transfer comes from, if it says so."""
    most: int | None = None
    """What that file pays on it."""
    unnamed: bool = False


def load(uow: UnitOfWork, reports: Sequence[ev.PaymentRecorded]) -> None:
    """All that these transfers could name, at once."""
    names = list({((r.payer, r.payee), name): 0 for r in reports for name in r.references})
    uow.load_successors(name for _, name in names)
    others = [(pair, name) for pair, name in names if not _invoice(uow, pair, name)]
    uow.load_successors(uid for pair, name in others for uid in uow.uids_under(pair[1], name))
    uow.load(ids=[found[1] for _, name in others if (found := _INSTRUCTION.fullmatch(name))])
    ids = dict.fromkeys(n for r in reports for n in (*r.references, r.bank_reference))
    filed = (file_transfers.find(uow, name) for name in ids)
    file_transfers.load(uow, [transfer for transfer in filed if transfer])
    uow.load_between((r.payer, r.payee) for r in reports if not r.references)
    # Most pay one invoice that has room, and then its redirects don't matter.
    larger = [
        invoice
        for r in reports
        for name in r.references
        for uid in (name, derived_uid(r.payee, name))
        if (invoice := uow.invoices.get(uid))
        and (
            len(r.references) > 1
            or r.amount_cents > invoice.residual
            or r.payee != invoice.creditor
        )
    ]
    uow.load_redirects(larger)
    uow.load_instalments(uid for pair, name in names for uid in (name, derived_uid(pair[1], name)))
    uow.load_legs([order for order in uow.instructions.values() if order.paid < order.amount])


def named(uow: UnitOfWork, pair: Pair, references: Sequence[str]) -> tuple[list[Match], bool]:
    """The debts between the two firms that the references name, and whether each named one."""
    found: dict[tuple[bool, str], Match] = {}
    complete = True
    for reference in references:
        complete &= bool(matches := named_by(uow, pair, reference))
        for match in matches:
            found.setdefault(debt_key(match.account), match)
    return list(found.values()), complete


def _invoice(uow: UnitOfWork, pair: Pair, uid: str) -> InvoiceAccount | None:
    found = uow.latest(uid)
    return found if found and found.pair == pair else None


def _with_instalments(uow: UnitOfWork, first: InvoiceAccount) -> list[Match]:
    parts = uow.instalments(first)
    return [Match(first), *(Match(p) for p in parts if not p.void)] if parts else [Match(first)]


def named_by(uow: UnitOfWork, pair: Pair, reference: str) -> list[Match]:
    if (own := uow.latest(reference)) and own.pair == pair:
        return _with_instalments(uow, own)
    if found := _INSTRUCTION.fullmatch(reference):
        uow.load(ids=[found[1]])
        if (order := uow.instructions.get(found[1])) and order.pair == pair:
            return [Match(order)]
    for uid in uow.uids_under(pair[1], reference):
        if open_ones := years.open_under(uow, pair, uid):
            return [Match(each) for each in open_ones]
        if invoice := _invoice(uow, pair, uid):
            return _with_instalments(uow, invoice)
    # A payer may quote its own invoice to the firm that it was told to pay instead.
    if own and (redirects := [order for order in uow.redirects(own) if order.pair == pair]):
        return [Match(order) for order in sorted(redirects, key=lambda order: not order.unpaid)]
    return from_file(uow, pair, reference)


def from_file(uow: UnitOfWork, pair: Pair, end_to_end_id: str) -> list[Match]:
    if not (transfer := file_transfers.find(uow, end_to_end_id)):
        return []
    debts = file_transfers.debts(uow, transfer)
    return [Match(debt, transfer.file, cents) for debt, cents in debts if debt.pair == pair]


class OpenDebts:
    """One firm's debts to another, by the amounts that could pay them."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        uow.load_between([pair])
        self._uow, self._changed, self._seen, self._priced = uow, uow.changed[pair], 0, 0
        self._by_amount: defaultdict[int, dict[tuple[bool, str], None]] = defaultdict(dict)
        self.files: set[int] = set()

    @classmethod
    def of(cls, uow: UnitOfWork, pair: Pair) -> "OpenDebts":
        return uow.once(("open debts", pair), lambda: cls(uow, pair))._caught_up()

    def _debt(self, key: tuple[bool, str]) -> DebtAccount:
        return self._uow.invoices[key[1]] if key[0] else self._uow.instructions[key[1]]

    def _caught_up(self) -> "OpenDebts":
        fresh, self._seen = self._changed[self._seen :], len(self._changed)
        for key in fresh:
            self.files.update(self._debt(key).files)
        return self

    def with_amount(self, cents: int) -> list[DebtAccount]:
        """Two are enough to tell that the amount says nothing."""
        fresh, self._priced = self._changed[self._priced :], len(self._changed)
        for key in dict.fromkeys(fresh):
            debt = self._debt(key)
            for each in filter(None, {debt.amount, *amounts(self._uow, debt)}):
                self._by_amount[each][key] = None
        exact, whole, gone = [], [], []
        for key in (keys := self._by_amount.get(cents, {})):
            owing = set(amounts(self._uow, debt := self._debt(key)))
            if cents in owing:
                exact.append(debt)
            elif key[0] and debt.amount == cents and any(owing):  # whatever has been set off
                whole.append(debt)
            else:
                gone.append(key)
            if len(exact) > 1:
                break
        for key in gone:
            del keys[key]
        return exact or whole


def still_in_files(uow: UnitOfWork, pair: Pair) -> Iterator[tuple[FileTransfer, list[Match]]]:
    """Each transfer between the two firms in a file at the bank, with what it may still pay."""
    for number in sorted(OpenDebts.of(uow, pair).files):
        file = file_transfers.file_at(uow, number)
        for transfer in file.transfers.values() if file else ():
            if file_transfers.parties(uow, transfer) == pair:
                debts = file_transfers.debts(uow, transfer)
                left = ((debt, min(cents, debt.files.get(number, 0))) for debt, cents in debts)
                yield transfer, [Match(debt, number, cents) for debt, cents in left if cents]


def of_amount(uow: UnitOfWork, pair: Pair, cents: int) -> list[Match]:
    """The open item, or the payment file's transfer, of this amount, if there is just one."""
    debts = OpenDebts.of(uow, pair)
    found = [[Match(debt, unnamed=True)] for debt in debts.with_amount(cents)]
    found += [
        matches
        for _, matches in (still_in_files(uow, pair) if debts.files else ())
        if len(matches) > 1 and sum(match.most or 0 for match in matches) == cents
    ]
    return found[0] if len(found) == 1 else []


def still_telling(matches: list[Match], cents: int, since: int) -> bool:
    """Whether a match that is found only later means anything.

    Unapplied cash holds its own amount, so clearing tends to leave a debt of just that size.
    """
    account = matches[0].account
    if isinstance(account, InstructionAccount):
        return account.seq < since and (account.amount == cents or len(matches) > 1)
    return cents == account.amount


def amounts(uow: UnitOfWork, account: DebtAccount) -> Iterator[int]:
    """What a payer could mean by paying it."""
    if (said := account.correspondence).requests:
        yield from (claim.amount_cents for claim in said.claims_under(None).values())
    yield from account.files.values()
    if isinstance(account, InstructionAccount):
        yield from (account.unpaid, account.reversed * account.failed)
        yield from (each.cents for each in account.allocations.implied)
    else:
        yield from (account.residual, outstanding(uow, account))


def outstanding(uow: UnitOfWork, invoice: InvoiceAccount) -> int:
    """What its debtor still has to pay for it, to the creditor or by instruction."""
    if not invoice.uses:
        return invoice.residual
    return invoice.residual + sum(order.unpaid for order in uow.redirects(invoice))


def open_amount(uow: UnitOfWork, match: Match) -> int:
    """How much of a transfer goes to this debt before any goes to the next."""
    account = uow.current(match.account)
    if match.most is not None:
        return match.most
    claims = account.correspondence.claims.values()
    claimed = sum(claim.amount_cents for claim in claims if claim.reference) if claims else 0
    if isinstance(account, InstructionAccount):
        implied = sum(each.cents for each in account.allocations.implied)
        return max(0, account.receivable + implied - claimed)
    paid = account.allocations.each
    again = sum(each.cents for each in cash_application.movable(account)) if paid else 0
    return max(0, outstanding(uow, account) + again - claimed)
