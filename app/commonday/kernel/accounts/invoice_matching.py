"""Which debts a transfer is for: those that it names, or the one of its amount."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import derived_uid
from commonday.kernel.ledger import years
from commonday.kernel.ledger.allocations import Means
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


def load(uow: UnitOfWork, reports: Sequence[ev.PaymentRecorded]) -> None:
    """All that these transfers could name, at once."""
    names = [((r.payer, r.payee), name) for r in reports for name in r.references]
    uow.load_successors(name for _, name in names)
    others = [(pair, name) for pair, name in names if not _invoice(uow, pair, name)]
    uow.load_successors(uid for pair, name in others for uid in uow.uids_under(pair[1], name))
    uow.load(ids=[found[1] for _, name in others if (found := _INSTRUCTION.fullmatch(name))])
    filed = (
        file_transfers.find(uow, n) for r in reports for n in (*r.references, r.bank_reference)
    )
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
    uow.load_instalments(
        uid for r in reports for name in r.references for uid in (name, derived_uid(r.payee, name))
    )
    uow.load_legs([order for order in uow.instructions.values() if order.paid < order.amount])


def named(uow: UnitOfWork, pair: Pair, references: Sequence[str]) -> tuple[list[Match], bool]:
    """The debts between the two firms that the references name, and whether each named one."""
    each = [_named(uow, pair, reference) for reference in references]
    found: dict[tuple[bool, str], Match] = {}
    for match in (match for matches in each for match in matches):
        found.setdefault(debt_key(match.account), match)
    return list(found.values()), all(each)


def _invoice(uow: UnitOfWork, pair: Pair, uid: str) -> InvoiceAccount | None:
    found = uow.latest(uid)
    return found if found and found.pair == pair else None


def _with_instalments(uow: UnitOfWork, first: InvoiceAccount) -> list[Match]:
    return [Match(first), *(Match(part) for part in uow.instalments(first) if not part.void)]


def _named(uow: UnitOfWork, pair: Pair, reference: str) -> list[Match]:
    if invoice := _invoice(uow, pair, reference):
        return _with_instalments(uow, invoice)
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
    own = uow.latest(reference)
    if own and (redirects := [order for order in uow.redirects(own) if order.pair == pair]):
        return [Match(order) for order in sorted(redirects, key=lambda order: not order.unpaid)]
    return from_file(uow, pair, reference)


def from_file(uow: UnitOfWork, pair: Pair, end_to_end_id: str) -> list[Match]:
    transfer = file_transfers.find(uow, end_to_end_id)
    return (
        [match for match in _paid_by(uow, transfer) if match.account.pair == pair]
        if transfer
        else []
    )


def _paid_by(uow: UnitOfWork, transfer: FileTransfer) -> list[Match]:
    debts = file_transfers.debts(uow, transfer)
    return [Match(account, transfer.file, cents) for account, cents in debts]


def still_in_files(uow: UnitOfWork, pair: Pair) -> Iterator[tuple[FileTransfer, list[Match]]]:
    """Each transfer between the two firms in a file at the bank, with what it may still pay."""
    held = (number for debt in uow.between(pair) for number, left in debt.files.items() if left)
    for number in sorted(set(held)):
        file = file_transfers.file_at(uow, number)
        for transfer in file.transfers.values() if file else ():
            if file_transfers.parties(uow, transfer) == pair:
                debts = file_transfers.debts(uow, transfer)
                left = ((debt, min(cents, debt.files.get(number, 0))) for debt, cents in debts)
                yield transfer, [Match(debt, number, cents) for debt, cents in left if cents]


def of_amount(uow: UnitOfWork, pair: Pair, cents: int) -> list[Match]:
    """The open item, or the payment file's transfer, of this amount, if there is just one."""
    accounts = uow.between(pair)
    found = [[Match(account)] for account in accounts if cents in amounts(uow, account)]
    found += [
        matches
        for _, matches in still_in_files(uow, pair)
        if len(matches) > 1 and sum(match.most or 0 for match in matches) == cents
    ]
    # A payer may also pay an open invoice's whole amount, whatever has been set off.
    found = found or [
        [Match(account)]
        for account in accounts
        if isinstance(account, InvoiceAccount)
        and account.amount == cents
        and any(amounts(uow, account))
    ]
    return found[0] if len(found) == 1 and cents not in _listed_together(accounts) else []


def _listed_together(accounts: Sequence[DebtAccount]) -> set[int]:
    """One transfer may be behind all the payments that were inferred on one day, or ever."""
    by_day: defaultdict[str | None, list[int]] = defaultdict(list)
    for account in accounts:
        for allocation in account.allocations.in_force(Means.PAYMENT):
            for day in (allocation.day, None) if allocation.inferred else ():
                by_day[day].append(allocation.cents)
    return {sum(amounts) for amounts in by_day.values() if len(amounts) > 1}


def still_telling(matches: list[Match], cents: int, since: int) -> bool:
    """Whether a match that is found only later means anything.

    Unapplied cash holds its own amount, so clearing tends to leave a debt of just that size.
    """
    account = matches[0].account
    if isinstance(account, InstructionAccount):
        return account.seq < since and (account.amount == cents or len(matches) > 1)
    inferred = [t.cents for t in account.allocations.in_force(Means.PAYMENT) if t.inferred]
    return cents in (account.amount, *inferred)


def amounts(uow: UnitOfWork, account: DebtAccount) -> Iterator[int]:
    """What a payer could mean by paying it."""
    yield from (claim.amount_cents for claim in account.correspondence.claims_under(None).values())
    yield from account.files.values()
    if isinstance(account, InstructionAccount):
        yield account.unpaid
        yield account.reversed if account.failed else 0
    else:
        inferred = [t.cents for t in account.allocations.in_force(Means.PAYMENT) if t.inferred]
        owing = outstanding(uow, account)
        yield from (account.residual, owing, owing + sum(inferred), *inferred)


def outstanding(uow: UnitOfWork, invoice: InvoiceAccount) -> int:
    """What its debtor still has to pay for it, to the creditor or by instruction."""
    return invoice.residual + sum(order.unpaid for order in uow.redirects(invoice))


def open_amount(uow: UnitOfWork, match: Match) -> int:
    """How much of a transfer goes to this debt before any goes to the next."""
    account = uow.current(match.account)
    if match.most is not None:
        return match.most
    claims = account.correspondence.claims.values()
    claimed = sum(claim.amount_cents for claim in claims if claim.reference)
    if isinstance(account, InstructionAccount):
        return max(0, account.receivable - claimed)
    given_way = account.allocations.in_force(Means.PAYMENT, Means.WRITE_OFF)
    again = sum(t.cents for t in given_way if t.inferred or t.means is Means.WRITE_OFF)
    return max(0, outstanding(uow, account) + again - claimed)
