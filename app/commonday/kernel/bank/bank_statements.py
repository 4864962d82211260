"""What a statement's lines do to the books."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import count

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching, remittance
from commonday.kernel.bank import file_lines, unidentified_lines
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.bank.counterparties import Counterparties, Suggestion
from commonday.kernel.cash import (
    payment_lookup,
    payment_reversals,
    payments,
    returns,
    statement_entries,
    sums,
)
from commonday.kernel.cash.statement_entries import Candidates
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.refusals import RefusalError, quoted


class Reason(StrEnum):
    """Why an entry is ignored."""

    NOT_BETWEEN_FIRMS = "not_between_firms"
    FEE = "fee"
    PENDING = "pending"
    OTHER_CURRENCY = "other_currency"
    BATCH_NOT_ITEMISED = "batch_not_itemised"
    NOT_OUR_FILE = "not_our_file"
    NOT_REJECTED = "not_rejected"
    SECOND_COPY = "second_copy"


class Taken(Struct, frozen=True):
    """What became of one transaction. It has a transfer, a break, an id in a file, or a reason."""

    entry: int
    transfer: Identity | None = None
    reason: Reason | None = None
    duplicate: bool = False
    returned: bool = False
    rejected: str | None = None
    asked: int | None = None
    """The break that asks whose it is."""


def take(
    uow: UnitOfWork, statement: BankStatement, others: Counterparties, by: ev.Actor
) -> list[Taken]:
    holders = others.by_iban.get(statement.account, [others.firm])
    if others.firm not in holders:
        raise RefusalError(
            f"The statement is of {quoted(statement.account)}, which is registered for another "
            f"firm than {quoted(others.firm)}. Send it for that firm."
        )
    found: list[Taken] = []
    between: list[tuple[Line, Pair]] = []
    unsure: list[tuple[Line, Suggestion]] = []
    named = (file_lines.with_our_id(uow, others.firm, whole) for whole in statement.lines)
    lines = [line for whole in named for line in file_lines.itemised(uow, others.firm, whole)]
    asked = unidentified_lines.Asked(uow, others.firm, statement, lines)
    for line in lines:
        if line.kind not in (LineKind.TRANSFER, LineKind.RETURN):
            found.append(Taken(line.entry, reason=Reason(line.kind)))
        elif before := asked.before(line):
            found.append(_asked_before(line, before))
        elif isinstance(other := others.identify(line) if line.cents else None, Suggestion):
            unsure.append((line, other))
        elif other:
            between.append((line, other))
        else:
            ours = any(file_transfers.ids_in(name, uow.nonce) for name in line.batch_ids)
            why = Reason.BATCH_NOT_ITEMISED if ours else Reason.NOT_BETWEEN_FIRMS
            found.append(Taken(line.entry, reason=why))
    _load(uow, [(line, pair) for line, suggestion in unsure for pair in suggestion.pairs])
    earlier = Candidates(uow)
    for line, suggestion in unsure:
        entries = (_statement_entry(statement, line, pair, by) for pair in suggestion.pairs)
        if booked := next((each for each in entries if _is_booked(uow, earlier, each)), None):
            between.append((line, (booked.payer, booked.payee)))
        else:
            found.append(Taken(line.entry, asked=asked.ask(line, suggestion)))
    _load(uow, between)
    between.sort(key=lambda each: each[0].date)
    seen = [(line.entry, _statement_entry(statement, line, pair, by)) for line, pair in between]
    for returned in (False, True):
        found += _follow_each(uow, [each for each in seen if each[1].returned == returned])
    return sorted(found, key=lambda each: each.entry)


def _follow_each(uow: UnitOfWork, lines: list[tuple[int, ev.PaymentSeen]]) -> Iterator[Taken]:
    candidates = Candidates(uow)
    guesses = [(entry, seen, *candidates.known_as(seen)) for entry, seen in lines]
    # Those that are sure to be known go first, or a guess could take another line's transfer.
    for entry, seen, key, _ in sorted(guesses, key=lambda each: -each[3]):
        # A line changes only the transfer that it takes, but a return may also make another.
        if key in candidates.taken or seen.returned:
            key = candidates.known_as(seen)[0]
        yield (done := _follow(uow, entry, seen, key))
        if done.transfer:
            candidates.taken.add(done.transfer)


def _asked_before(line: Line, outcome: int | ev.Resolution) -> Taken:
    if outcome is ev.Resolution.NOT_OURS:
        return Taken(line.entry, reason=Reason.NOT_BETWEEN_FIRMS)
    return Taken(line.entry, duplicate=True, asked=outcome if isinstance(outcome, int) else None)


def _is_booked(uow: UnitOfWork, earlier: Candidates, seen: ev.PaymentSeen) -> bool:
    """Whether an earlier statement gave this very line to the pair, on the signs that it had."""
    key = earlier.known_as(seen)[0]
    return bool(key and any(was.side is seen.side for was in uow.transfer(key).bank_entries))


def apply(
    uow: UnitOfWork,
    entry: ev.StatementEntry,
    pair: Pair,
    cents: int,
    references: list[str],
    by: ev.Actor,
) -> None:
    """Take a line, or a part of it, that its statement's owner has said is this pair's."""
    seen = ev.PaymentSeen(
        payer=pair[0],
        payee=pair[1],
        identity="",
        amount_cents=cents,
        date=entry.date,
        side=entry.side,
        source=entry.source,
        account=entry.account,
        reference=entry.reference,
        end_to_end_id=entry.end_to_end_id,
        text=", ".join(references),  # its own may be about other firms
        by=by,
    )
    # It was not booked when it came, so a transfer that this end has shown is another line's.
    candidates = Candidates(uow)
    for known in uow.transfers_of(pair, cents):
        if any(was.side is seen.side for was in known.bank_entries):
            candidates.taken.add(known.identity)
    _follow(uow, 0, seen, candidates.known_as(seen)[0], references)


def _load(uow: UnitOfWork, lines: Sequence[tuple[Line, Pair]]) -> None:
    uow.load_amounts((pair, line.cents) for line, pair in lines)
    uow.load_transfers(
        Identity(*pair, name)
        for line, pair in lines
        for name in (line.end_to_end_id, line.reference or _nameless(line.date, line.cents))
        if name
    )
    uow.load_breaks(pair for _, pair in lines)
    reports = [
        ev.PaymentRecorded(
            payer=payer,
            payee=payee,
            bank_reference=line.end_to_end_id,
            amount_cents=line.cents,
            date=line.date,
            references=names,
        )
        for line, (payer, payee) in lines
        for names in (
            [[line.end_to_end_id]]
            if file_transfers.find(uow, line.end_to_end_id)
            else [[], [*filter(None, [line.end_to_end_id]), *remittance.words(line.text)]]
        )
    ]
    invoice_matching.load(uow, reports)
    sums.load(uow, (pair for _, pair in lines))


def _statement_entry(
    statement: BankStatement, line: Line, pair: Pair, by: ev.Actor
) -> ev.PaymentSeen:
    return ev.PaymentSeen(
        payer=pair[0],
        payee=pair[1],
        identity="",
        amount_cents=line.cents,
        date=line.date,
        side=ev.Side.PAYABLE if line.pays else ev.Side.RECEIVABLE,
        source=statement.source,
        account=statement.account,
        reference=line.reference,
        end_to_end_id=line.end_to_end_id,
        text=line.text,
        returned=line.kind is LineKind.RETURN,
        by=by,
    )


def _nameless(date: str, cents: int) -> str:
    return f"statement {date} {cents}"


def _new_reference(uow: UnitOfWork, seen: ev.PaymentSeen) -> str:
    pair = seen.payer, seen.payee
    first = seen.end_to_end_id or seen.reference or _nameless(seen.date, seen.amount_cents)
    other = uow.transfer(Identity(*pair, first))
    if not (other.reports or other.invoices or other.instructions):
        return first
    if (
        seen.end_to_end_id
        and other.reports
        and statement_entries.differs_in_amount(uow, other, seen)
    ):
        return first  # as after a fee that the statement doesn't show
    names = (f"{first} #{n}" if n > 1 else first for n in count(1))
    return next(
        name
        for name in names
        if not (
            (known := uow.transfer(Identity(*pair, name))).reports
            or statement_entries.amount(uow, known)
        )
    )


def _shows_less_than_claimed(known: Transfer, seen: ev.PaymentSeen) -> bool:
    """The payee's bank confirms only what arrived."""
    arrived = seen.side is ev.Side.RECEIVABLE and not seen.returned
    claimed = bool(known.reports) and not (known.confirmed or known.reversed)
    return arrived and claimed and seen.amount_cents < known.amount


def _reverse(uow: UnitOfWork, key: Identity, seen: ev.PaymentSeen, reason: str) -> None:
    payment_reversals.reverse(uow, payment_lookup.of_transfer(uow, key), seen.by, reason)


def _shows_what_was_declined(uow: UnitOfWork, known: Transfer, seen: ev.PaymentSeen) -> bool:
    """Its payee declined a clerk's word, and has yet to answer a bank's."""
    if seen.by != seen.payer or seen.returned:
        return False
    if not known.reports or known.confirmed or known.reversed or known.bank_entries:
        return False
    return not (payments.unapplied(uow, known) or sums.parts_of(uow, known) or known.dismissed)


def _follow(
    uow: UnitOfWork,
    entry: int,
    seen: ev.PaymentSeen,
    known_as: Identity | None,
    references: Sequence[str] = (),
) -> Taken:
    known, pair = uow.transfer(known_as) if known_as else None, (seen.payer, seen.payee)
    ours = file_transfers.find(uow, seen.end_to_end_id)
    ours = ours if ours and file_transfers.parties(uow, ours) == pair else None
    if known and known.reports:
        first = known.reports[0]
        name, cents = first.bank_reference, first.amount_cents
    elif known:
        name, cents = known.identity.reference, statement_entries.amount(uow, known)
    else:
        name, cents = _new_reference(uow, seen), seen.amount_cents
        cents = ours.cents if ours and seen.returned else cents
    report = ev.PaymentRecorded(
        payer=seen.payer,
        payee=seen.payee,
        bank_reference=name,
        amount_cents=cents,
        date=seen.date,
        references=[ours.end_to_end_id] if ours else list(references),
        by=seen.by,
        from_statement=True,
    )
    if not known:
        report = payments.filed_under(uow, report)
    elif known.identity.reference != name:
        report = replace(report, identity=known.identity.reference)
    key = Identity(*pair, report.identity or name)
    news = not known or statement_entries.is_news(known, seen)
    if known and news and _shows_less_than_claimed(known, seen):
        _reverse(uow, key, seen, "less arrived")
        report = replace(report, amount_cents=seen.amount_cents, anew=True)
    elif known and _shows_what_was_declined(uow, known, seen):
        _reverse(uow, key, seen, "claimed again")
        names = report.references or known.leading.references
        report = replace(report, references=names, anew=True)
    if news:
        uow.post(replace(seen, identity=key.reference))
    # A return whose transfer the ledger lacks stands for both, so that a late debit pays nothing.
    if not (known and known.reports and (seen.returned or known.reversed)):
        payments.record(uow, report)
    if seen.returned:
        returns.take(uow, key, seen, news)
    returns.release_file(uow, key)
    return Taken(
        entry, key, duplicate=not news if seen.returned else bool(known), returned=seen.returned
    )
