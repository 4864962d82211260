"""Transfers as firms, operators and banks report them. One counts once, whoever reports it."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, invoice_matching, remittance, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.accounts.invoice_matching import Match
from commonday.kernel.cash import elsewhere, statement_entries, sums
from commonday.kernel.events import Actor, Disposal
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import withholding
from commonday.kernel.ledger.allocations import Allocation
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.refusals import ForbiddenError, RefusalError, quoted
from commonday.kernel.settings import AllocationRule


class Reported(Struct, frozen=True):
    identity: Identity
    duplicate: bool
    """Whether the transfer was known, so that this report adds no money."""


def report_each(
    uow: UnitOfWork, reports: Sequence[ev.PaymentRecorded], by_hand: bool = False
) -> list[Reported]:
    """What a person enters `by_hand` is no late copy of a reversed payment."""
    for row, new in enumerate(reports, 1):
        if new.payer == new.payee:
            raise RefusalError(
                _(
                    "In payment {row}, {payer} pays itself. Correct it.",
                    row=row,
                    payer=quoted(new.payer),
                )
            )
        if not new.bank_reference:
            raise RefusalError(
                _(
                    "Payment {row} needs its own bank_reference, so that it counts once.", row=row
                ).plainly("Payment {row} needs its own bank reference, so that it counts once.")
            )
        if new.by not in (None, new.payer, new.payee):
            raise ForbiddenError(
                _("{by} is no party to payment {row}. Leave it out.", by=quoted(new.by), row=row)
            )
    uow.load_transfers(Identity(new.payer, new.payee, new.bank_reference) for new in reports)
    uow.load_amounts(((new.payer, new.payee), new.amount_cents) for new in reports)
    invoice_matching.load(uow, reports)
    pairs = [(new.payer, new.payee) for new in reports]
    sums.load(uow, pairs, whole=uow.has_statements or len(reports) <= sums.MOST_PIECES)
    return [_report(uow, new, by_hand) for new in reports]


def _report(uow: UnitOfWork, new: ev.PaymentRecorded, by_hand: bool) -> Reported:
    known = uow.transfer(Identity(new.payer, new.payee, new.bank_reference))
    unknown = uow.has_reports and not (known.reports or known.invoices or known.instructions)
    mistyped = known.reports and known.amount != new.amount_cents and _corrects(uow, known, new)
    if (unknown or mistyped) and (seen := statement_entries.seen_before(uow, new)):
        known, new = seen, replace(new, identity=seen.identity.reference)
    for was in () if new.identity else known.reports:
        # It was taken for this one, but one source's two references are two transfers.
        merged = was.identity == new.bank_reference != was.bank_reference
        if merged and was.by == new.by and not (was.from_statement or known.reversed):
            record(uow, replace(was, identity=None))
    if _corrects(uow, known, new, by_hand):
        return record(uow, replace(new, anew=True))
    return record(uow, new if new.identity else filed_under(uow, new))


def filed_under(uow: UnitOfWork, new: ev.PaymentRecorded) -> ev.PaymentRecorded:
    """Another amount under a known reference may be the same transfer or another, so it is kept
    apart until a person says which."""
    known = uow.transfer(Identity(new.payer, new.payee, new.bank_reference))
    if not known.reports or known.amount == new.amount_cents:
        return new
    if new.by != new.payer and not known.confirmed:  # what arrived, as after a bank's fee
        _withdraw_claims(uow, known, new.by)
    return replace(new, identity=f"{new.bank_reference} ({new.amount_cents})")


def record(uow: UnitOfWork, new: ev.PaymentRecorded) -> Reported:
    known = uow.transfer(key := Identity(new.payer, new.payee, new.identity or new.bank_reference))
    counted = bool(known.reports) or _placed(uow, known) >= new.amount_cents
    said = known.reports and any(
        replace(r, date=new.date, anew=False) == new for r in known.reports
    )
    if new.anew or not said:
        uow.post(new)
    uow.touched.pairs[key.payer, key.payee] = None
    if place(uow, key):
        uow.touch_transfer(key)
    # With one more source, it may be a piece of a sum.
    if known.reports and not said and (same := sums.find(uow, uow.transfer(key), ())):
        _set_aside(uow, same)
    return Reported(key, counted and not new.anew)


def _corrects(
    uow: UnitOfWork, known: Transfer, new: ev.PaymentRecorded, by_hand: bool = False
) -> bool:
    """A late copy of a reversed payment changes nothing. Another amount, date or debt does."""
    if not known.reversed or _placed(uow, known):
        return False
    if by_hand or new.amount_cents != (known.amount if known.reports else known.reversed):
        return True
    own = [was.date for was in known.reports if was.by == new.by]
    if own and new.date > max(own):
        return True
    said = any(was.references == new.references for was in known.reports)
    matches, _ = invoice_matching.named(uow, (new.payer, new.payee), new.references)
    paid = {debt_key(account) for account in uow.debts_of(known)}
    return not said and bool({debt_key(match.account) for match in matches} - paid)


def allocations(uow: UnitOfWork, transfer: Transfer) -> list[tuple[DebtAccount, Allocation]]:
    return [
        (account, allocation)
        for account in uow.debts_of(transfer)
        for allocation in account.allocations.under(transfer.identity.reference)
        if allocation.cents
    ]


def claims(uow: UnitOfWork, transfer: Transfer) -> list[tuple[DebtAccount, int, int]]:
    """Each debt that it is claimed for, the claim, and its amount."""
    return [
        (account, seq, claim.amount_cents)
        for account in uow.debts_of(transfer)
        if account.correspondence.requests
        for seq, claim in account.correspondence.claims_under(transfer.identity.reference).items()
    ]


def _placed(uow: UnitOfWork, transfer: Transfer, answered: bool = False) -> int:
    """`answered` counts the claims that have ended too, so that they are not made again."""
    name, total = transfer.identity.reference, 0
    for debt in uow.debts_of(transfer):
        said, confirmed = debt.correspondence, []
        for each in said.allocations.under(name):
            total += each.cents
            confirmed.append(each.request)
        if answered:
            for seq, was in said.references.get(name, {}).items():
                total += was.amount_cents * (
                    was.stage is ev.Stage.REQUESTED and seq not in confirmed
                )
        elif said.requests:
            total += sum(claim.amount_cents for claim in said.claims_under(name).values())
    return total


def unapplied(uow: UnitOfWork, transfer: Transfer) -> int:
    if not transfer.reports:
        return 0
    disposed = transfer.reversed + transfer.refunded + transfer.dismissed
    return max(0, transfer.amount - _placed(uow, transfer, not transfer.confirmed) - disposed)


def place(uow: UnitOfWork, key: Identity) -> int:
    """Put a transfer to the debts that it names or exactly fits. Returns the rest."""
    transfer = uow.transfer(key)
    begun = transfer.invoices or transfer.instructions
    if begun and not transfer.confirmed and not unapplied(uow, transfer):
        return 0  # its payer has said it again
    has_it = _confirm_claims(uow, transfer) if begun else set()
    if not (cents := unapplied(uow, transfer)) or not may_be_placed(uow, transfer):
        return cents
    matches, complete = named(uow, transfer)
    if cents == transfer.amount:
        if same := sums.find(uow, transfer, matches):
            freed = _set_aside(uow, same)
            if transfer in same.lost:
                return 0
            matches, complete = named(uow, transfer)
            if not matches and len(same.kept) == 1:
                matches, complete = freed, sum(match.most or 0 for match in freed) == cents
        elif reason := elsewhere.settled(uow, transfer, matches):
            dispose(uow, key, Disposal.NOT_OURS, cents, None, reason)
            return 0
        if elsewhere.may_be_inside(uow, transfer, matches):
            return cents
    if entered := elsewhere.entered_by_hand(uow, transfer, matches, cents):
        matches, complete = entered, True
    elif not matches and (found := invoice_matching.of_amount(uow, key[:2], cents)):
        new = found[0].account.seq * isinstance(found[0].account, InvoiceAccount)
        first_look = max(transfer.id, new) > uow.news[key[:2]].since
        telling = first_look or invoice_matching.still_telling(found, cents, transfer.id)
        if telling and names_nothing_else(uow, transfer) and not _came_before(transfer, found):
            matches, complete = found, True
    fresh = [match for match in matches if debt_key(match.account) not in has_it]
    spread = uow.settings.allocation is AllocationRule.OLDEST_FIRST and matches and complete
    if (
        spread
        and cents - sum(invoice_matching.open_amount(uow, m) for m in fresh)
        > uow.settings.tolerance_cents
    ):
        complete = False  # the rest is for other invoices
    return apply(uow, transfer, fresh, cents, transfer.speaker, all_of_it=complete)


def _set_aside(uow: UnitOfWork, same: sums.Same) -> list[Match]:
    """Returns what that takes off the debts."""
    why = f"the same money as {', '.join(each.identity.reference for each in same.kept[:5])}"
    freed = []
    for lost in same.lost:
        cents = 0 if same.part else unapplied(uow, lost)
        for part in [same.part] if same.part else sums.parts_of(uow, lost):
            debt, cents = uow.current(part.debt), cents + part.cents
            if part.claim:
                cash_application.withdraw_claim(uow, debt, part.claim, None)
            else:
                was = debt.allocations.at(part.allocation)
                reversals.take_back(uow, debt, was, part.cents, None, superseded=True)
            freed.append(Match(debt, most=part.cents))
        if cents:
            dispose(uow, lost.identity, Disposal.NOT_OURS, cents, None, why)
    return freed


def named(uow: UnitOfWork, transfer: Transfer) -> tuple[list[Match], bool]:
    """And whether they are to take all of it."""
    report, pair = transfer.leading, transfer.identity[:2]
    if report.references:
        return invoice_matching.named(uow, pair, report.references)
    if matches := invoice_matching.from_file(uow, pair, report.bank_reference):
        return matches, True
    return remittance.named(uow, pair, transfer.text, transfer.amount)


def names_nothing_else(uow: UnitOfWork, transfer: Transfer) -> bool:
    """Money for a document that the ledger lacks stays on account."""
    pair, names = transfer.identity[:2], transfer.leading.references
    if not may_be_placed(uow, transfer) or transfer.leading.origin:
        return False
    if uow.is_listed(pair) and elsewhere.may_be_inside(uow, transfer, named(uow, transfer)[0]):
        return False
    if names:
        return invoice_matching.named(uow, pair, names)[1]
    return not (transfer.text and remittance.strange_numbers(uow, pair, transfer.text))


def _came_before(transfer: Transfer, matches: Sequence[Match]) -> bool:
    """Whether a statement shows that only the amount fits, as with last month's rent."""
    invoice = matches[0].account
    if not (transfer.bank_entries and isinstance(invoice, InvoiceAccount)):
        return False
    return all(seen.date < iso(invoice.issued) for seen in transfer.bank_entries)


def _confirm_claims(uow: UnitOfWork, transfer: Transfer) -> set[tuple[bool, str]]:
    """Once more than the payer has reported it. Returns the debts that have a part of it."""
    paid, waiting = allocations(uow, transfer), claims(uow, transfer)
    report, left = transfer.leading, transfer.amount - sum(each.cents for _, each in paid)
    if waiting and report.by != report.payer:  # the payee's books say what it paid
        matches, _ = invoice_matching.named(uow, (report.payer, report.payee), report.references)
        had = {debt_key(a) for a, _ in paid} | {debt_key(a) for a, _, _ in waiting}
        if any(debt_key(match.account) not in had for match in matches):
            _withdraw_claims(uow, transfer, report.by)
            waiting = []
    for account, claim, cents in waiting if transfer.confirmed else ():
        if cents <= left:
            name, file = transfer.identity.reference, file_named(uow, report)
            evidence = Evidence(name, report.date, file=file, by_hand=_by_hand(uow, transfer))
            cash_application.pay(
                uow, uow.current(account), cents, transfer.speaker, evidence, claim
            )
            left -= cents
    return {debt_key(a) for a, _ in paid} | {debt_key(a) for a, _, _ in waiting}


def _withdraw_claims(uow: UnitOfWork, transfer: Transfer, by: Actor) -> None:
    for account, claim, _cents in claims(uow, transfer):
        cash_application.withdraw_claim(uow, uow.current(account), claim, by)


def file_named(uow: UnitOfWork, report: ev.PaymentRecorded) -> int:
    names = (*report.references, report.bank_reference)
    return max(file_transfers.number_in(name, uow.nonce) for name in names)


def _by_hand(uow: UnitOfWork, transfer: Transfer) -> bool:
    """A bank passes an end-to-end id on as it is, so one that is not ours is no file's."""
    ids = {seen.end_to_end_id for seen in transfer.bank_entries if seen.end_to_end_id}
    return bool(ids) and not any(file_transfers.find(uow, name) for name in ids)


def may_be_placed(uow: UnitOfWork, transfer: Transfer) -> bool:
    """Another amount under a known reference waits for a person, unless that was only claimed."""
    first = transfer.reports[0]
    if not first.identity or first.anew:
        return True
    other = uow.transfer(transfer.identity._replace(reference=first.bank_reference))
    stands = (other.confirmed and not other.reversed) or any(allocations(uow, other))
    return transfer.confirmed and not stands


def apply(
    uow: UnitOfWork,
    transfer: Transfer,
    matches: list[Match],
    cents: int,
    by: Actor,
    all_of_it: bool,
) -> int:
    """In order, each debt up to what is owed on it. With `all_of_it`, the last takes the rest."""
    reference, date = transfer.identity.reference, transfer.leading.date
    short = _left_unpaid(uow, matches, cents)
    for match in matches:
        part = cents
        if not (all_of_it and match is matches[-1]):  # its room may take a query to find
            room = invoice_matching.open_amount(uow, match) - short.get(debt_key(match.account), 0)
            part = min(cents, room)
        if part:
            # The text and the amount of a file's transfer don't outweigh another end-to-end id.
            by_hand = _by_hand(uow, transfer)
            evidence = Evidence(
                reference,
                date,
                file=file_named(uow, transfer.leading) if by_hand else match.file,
                by_hand=by_hand,
                unnamed=match.unnamed and not match.account.files,
            )
            cash_application.pay(uow, uow.current(match.account), part, by, evidence)
            cents -= part
    return cents


def _left_unpaid(uow: UnitOfWork, matches: list[Match], cents: int) -> dict[tuple[bool, str], int]:
    """Money that is short of the debts it names leaves what is retained or in dispute."""
    if len(matches) < 2:
        return {}
    rooms, found = [invoice_matching.open_amount(uow, match) for match in matches], {}
    short = max(0, sum(rooms) - cents)
    for match, room in reversed(list(zip(matches, rooms, strict=True))):
        if isinstance(debt := uow.current(match.account), InvoiceAccount) and match.most is None:
            found[debt_key(debt)] = part = min(short, room, withholding.kept_back(uow, debt))
            short -= part
    return found


def dispose(
    uow: UnitOfWork, key: Identity, how: Disposal, cents: int, by: Actor, reason: str | None = None
) -> None:
    uow.post(
        ev.PaymentDisposed(
            payer=key.payer,
            payee=key.payee,
            identity=key.reference,
            disposal=how,
            amount_cents=cents,
            by=by,
            reason=reason,
        )
    )
    uow.touch_transfer(key)
