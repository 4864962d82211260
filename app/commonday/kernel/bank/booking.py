"""Book one line of a statement, once it is known whose it is."""

from collections.abc import Sequence
from itertools import count

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching, remittance
from commonday.kernel.bank.bank_lines import Line
from commonday.kernel.cash import (
    payment_lookup,
    payment_reversals,
    payments,
    returns,
    statement_entries,
    sums,
)
from commonday.kernel.cash.statement_entries import Candidates, nameless
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers


def load(uow: UnitOfWork, lines: Sequence[tuple[Line, Pair]]) -> None:
    uow.load_amounts((pair, line.cents) for line, pair in lines)
    uow.load_transfers(
        Identity(*pair, name)
        for line, pair in lines
        for name in (line.end_to_end_id, line.reference or nameless(line.date, line.cents))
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


def as_seen(entry: ev.StatementEntry, pair: Pair, cents: int, by: ev.Actor) -> ev.PaymentSeen:
    return ev.PaymentSeen(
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
        text=entry.text,
        returned=entry.returned,
        by=by,
        page=entry.page,
        balances=entry.balances,
    )


def apply(
    uow: UnitOfWork,
    entry: ev.StatementEntry,
    pair: Pair,
    cents: int,
    references: list[str],
    by: ev.Actor,
) -> None:
    """Take a line, or a part of it, that its statement's owner has said is this pair's."""
    seen = as_seen(entry, pair, cents, by)
    if references:  # its own text may be about other firms
        seen = replace(seen, text=", ".join(references))
    # It was not booked when it came, so a transfer that this end has shown is another line's.
    candidates = Candidates(uow)
    for known in uow.transfers_of(pair, cents):
        if statement_entries.is_shown(known, seen):
            candidates.taken.add(known.identity)
    book(uow, seen, candidates.known_as(seen)[0], references)


def _new_reference(uow: UnitOfWork, seen: ev.PaymentSeen) -> str:
    pair = seen.payer, seen.payee
    first = seen.end_to_end_id or seen.reference or nameless(seen.date, seen.amount_cents)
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


def _is_first_with_a_page(known: Transfer, seen: ev.PaymentSeen) -> bool:
    """Without it, a twin on the next page would be taken for this one."""
    return bool(seen.page) and all(was.page != seen.page for was in known.bank_entries)


def book(
    uow: UnitOfWork,
    seen: ev.PaymentSeen,
    known_as: Identity | None,
    references: Sequence[str] = (),
) -> tuple[Identity, bool]:
    """Its transfer, and whether the ledger had that already."""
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
    if news or (known and _is_first_with_a_page(known, seen)):
        uow.post(replace(seen, identity=key.reference))
    # A return whose transfer the ledger lacks stands for both, so that a late debit pays nothing.
    if not (known and known.reports and (seen.returned or known.reversed)):
        payments.record(uow, report)
    if seen.returned:
        returns.take(uow, key, seen, news)
    returns.release_file(uow, key)
    return key, not news if seen.returned else bool(known)
