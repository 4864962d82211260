"""Which debts a transfer is for: those that it names, or the one of its amount."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import derived_uid
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.identity_map import Account, debt_key
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import Daybook
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.payment_runs.file_transfers import FileTransfer

_INSTRUCTION = re.compile(r"(?:.* \(instruction )?(\d{1,18}-\d{1,9})\)?", re.A)
"""An id alone, or as our payment files word it."""


class Match(Struct, frozen=True):
    account: Account
    file: int = 0
    """The payment file that the transfer comes from, if it says so."""
    most: int | None = None
    """What that file pays on it."""


def load(book: Daybook, reports: Sequence[ev.PaymentRecorded]) -> None:
    """All that these transfers could name, at once."""
    names = [((r.payer, r.payee), name) for r in reports for name in r.references]
    book.load_successors(name for _, name in names)
    others = [(pair, name) for pair, name in names if not _invoice(book, pair, name)]
    book.load_successors(uid for pair, name in others for uid in book.uids_under(pair[1], name))
    book.load(ids=[found[1] for _, name in others if (found := _INSTRUCTION.fullmatch(name))])
    filed = (
        file_transfers.find(book, n) for r in reports for n in (*r.references, r.bank_reference)
    )
    file_transfers.load(book, [transfer for transfer in filed if transfer])
    book.load_between((r.payer, r.payee) for r in reports if not r.references)
    # Most pay one invoice that has room, and then its redirects don't matter.
    larger = [
        invoice
        for r in reports
        for name in r.references
        for uid in (name, derived_uid(r.payee, name))
        if (invoice := book.invoices.get(uid))
        and (
            len(r.references) > 1
            or r.amount_cents > invoice.residual
            or r.payee != invoice.creditor
        )
    ]
    book.load_redirects(larger)
    book.load_instalments(
        uid for r in reports for name in r.references for uid in (name, derived_uid(r.payee, name))
    )
    book.load_legs([order for order in book.instructions.values() if order.paid < order.amount])


def named(book: Daybook, pair: Pair, references: Sequence[str]) -> tuple[list[Match], bool]:
    """The debts between the two firms that the references name, and whether each named one."""
    each = [_named(book, pair, reference) for reference in references]
    found: dict[tuple[bool, str], Match] = {}
    for match in (match for matches in each for match in matches):
        found.setdefault(debt_key(match.account), match)
    return list(found.values()), all(each)


def _invoice(book: Daybook, pair: Pair, uid: str) -> InvoiceAccount | None:
    found = book.latest(uid)
    return found if found and found.pair == pair else None


def _with_instalments(book: Daybook, first: InvoiceAccount) -> list[Match]:
    return [Match(first), *(Match(part) for part in book.instalments(first) if not part.void)]


def _named(book: Daybook, pair: Pair, reference: str) -> list[Match]:
    if invoice := _invoice(book, pair, reference):
        return _with_instalments(book, invoice)
    if found := _INSTRUCTION.fullmatch(reference):
        book.load(ids=[found[1]])
        if (order := book.instructions.get(found[1])) and order.pair == pair:
            return [Match(order)]
    for uid in book.uids_under(pair[1], reference):
        if invoice := _invoice(book, pair, uid):
            return _with_instalments(book, invoice)
    # A payer may quote its own invoice to the firm that it was told to pay instead.
    own = book.latest(reference)
    if own and (redirects := [order for order in book.redirects(own) if order.pair == pair]):
        return [Match(order) for order in sorted(redirects, key=lambda order: not order.unpaid)]
    return from_file(book, pair, reference)


def from_file(book: Daybook, pair: Pair, end_to_end_id: str) -> list[Match]:
    transfer = file_transfers.find(book, end_to_end_id)
    return (
        [match for match in _paid_by(book, transfer) if match.account.pair == pair]
        if transfer
        else []
    )


def _paid_by(book: Daybook, transfer: FileTransfer) -> list[Match]:
    debts = file_transfers.debts(book, transfer)
    return [Match(account, transfer.file, cents) for account, cents in debts]


def still_in_files(book: Daybook, pair: Pair) -> Iterator[tuple[FileTransfer, list[Match]]]:
    """Each transfer between the two firms in a file at the bank, with what it may still pay."""
    held = (number for debt in book.between(pair) for number, left in debt.files.items() if left)
    for number in sorted(set(held)):
        file = file_transfers.file_at(book, number)
        for transfer in file.transfers.values() if file else ():
            if file_transfers.parties(book, transfer) == pair:
                debts = file_transfers.debts(book, transfer)
                left = ((debt, min(cents, debt.files.get(number, 0))) for debt, cents in debts)
                yield transfer, [Match(debt, number, cents) for debt, cents in left if cents]


def of_amount(book: Daybook, pair: Pair, cents: int) -> list[Match]:
    """The open item, or the payment file's transfer, of this amount, if there is just one."""
    accounts = book.between(pair)
    found = [[Match(account)] for account in accounts if cents in amounts(book, account)]
    found += [
        matches
        for _, matches in still_in_files(book, pair)
        if len(matches) > 1 and sum(match.most or 0 for match in matches) == cents
    ]
    # A payer may also pay an open invoice's whole amount, whatever has been set off.
    found = found or [
        [Match(account)]
        for account in accounts
        if isinstance(account, InvoiceAccount)
        and account.amount == cents
        and any(amounts(book, account))
    ]
    return found[0] if len(found) == 1 and cents not in _listed_together(accounts) else []


def _listed_together(accounts: Sequence[Account]) -> set[int]:
    """One transfer may be behind all the payments that were inferred on one day, or ever."""
    by_day: defaultdict[str | None, list[int]] = defaultdict(list)
    for account in accounts:
        for taking in account.takings.standing(Means.PAYMENT):
            for day in (taking.day, None) if taking.inferred else ():
                by_day[day].append(taking.cents)
    return {sum(amounts) for amounts in by_day.values() if len(amounts) > 1}


def still_telling(matches: list[Match], cents: int, since: int) -> bool:
    """Whether a match that is found only later means anything.

    Unapplied cash holds its own amount, so clearing tends to leave a debt of just that size.
    """
    account = matches[0].account
    if isinstance(account, InstructionAccount):
        return account.seq < since and (account.amount == cents or len(matches) > 1)
    inferred = [t.cents for t in account.takings.standing(Means.PAYMENT) if t.inferred]
    return cents in (account.amount, *inferred)


def amounts(book: Daybook, account: Account) -> Iterator[int]:
    """What a payer could mean by paying it."""
    yield from (claim.amount_cents for claim in account.correspondence.claims_under(None).values())
    yield from account.files.values()
    if isinstance(account, InstructionAccount):
        yield account.unpaid
        yield account.reversed if account.failed else 0
    else:
        inferred = [t.cents for t in account.takings.standing(Means.PAYMENT) if t.inferred]
        owing = outstanding(book, account)
        yield from (account.residual, owing, owing + sum(inferred), *inferred)


def outstanding(book: Daybook, invoice: InvoiceAccount) -> int:
    """What its debtor still has to pay for it, to the creditor or by instruction."""
    return invoice.residual + sum(order.unpaid for order in book.redirects(invoice))


def room(book: Daybook, match: Match) -> int:
    """How much of a transfer goes to this debt before any goes to the next."""
    account = book.current(match.account)
    if match.most is not None:
        return match.most
    claims = account.correspondence.claims.values()
    claimed = sum(claim.amount_cents for claim in claims if claim.reference)
    if isinstance(account, InstructionAccount):
        return max(0, account.receivable - claimed)
    given_way = account.takings.standing(Means.PAYMENT, Means.WRITE_OFF)
    again = sum(t.cents for t in given_way if t.inferred or t.means is Means.WRITE_OFF)
    return max(0, outstanding(book, account) + again - claimed)
