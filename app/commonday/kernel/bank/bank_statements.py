"""What a statement's lines do to the books."""

import re
from collections.abc import Iterator, Sequence
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.bank import booking, file_lines
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.bank.counterparties import Counterparties, Suggestion
from commonday.kernel.bank.held_debts import HeldDebts
from commonday.kernel.bank.near_duplicates import NearDuplicates
from commonday.kernel.bank.unidentified_lines import Asked, Earlier
from commonday.kernel.cash import statement_entries
from commonday.kernel.cash.statement_entries import Candidates, is_shown, is_weak, same_text
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, _
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.refusals import RefusalError, quoted


class Reason(StrEnum):
    """Why an entry is ignored."""

    NOT_BETWEEN_FIRMS = "not_between_firms"
    FEE = "fee"
    PENDING = "pending"
    OTHER_CURRENCY = "other_currency"
    REPEATED = "repeated"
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
    doubt: str = ""
    """Why that asks, if the other firm is known."""
    queried: str | None = None
    """The first transfer of those that a status report leaves in doubt."""
    with_others: bool = False
    misread: bool = False
    """An earlier version booked it with another amount or direction."""


class _Open(Struct):
    """A line that is, or may be, between two firms."""

    line: Line
    seen: ev.PaymentSeen
    question: Suggestion | None


def take(
    uow: UnitOfWork,
    statement: BankStatement,
    others: Counterparties,
    by: ev.Actor,
    confirmed: bool = False,
) -> list[Taken]:
    """It is `confirmed` if its sender vouches for its figures and its account."""
    unknown = other_account(statement, others)
    weak, found = is_weak(statement.source), list[Taken]()
    doubt = Joined([unknown if weak else "", statement.doubt])
    named = (file_lines.with_our_id(uow, others.firm, whole) for whole in statement.lines)
    lines = [
        others.understood(line)
        for whole in named
        for line in file_lines.itemised(uow, others.firm, whole)
    ]
    asked, applied = Asked(uow, others.firm, statement, lines), list[tuple[Line, Earlier]]()
    heard, strangers = list[tuple[Line, Pair | Suggestion]](), list[Line]()
    misread: set[Identity] = set()
    for line in lines:
        if key := _booked_formerly(uow, statement, line, others, misread):
            misread.add(key)
            found.append(Taken(line.entry, key, duplicate=True, misread=True))
        elif line.kind not in (LineKind.TRANSFER, LineKind.RETURN):
            found.append(Taken(line.entry, reason=Reason(line.kind)))
        elif earlier := asked.before(line, final=True):
            found.append(_asked_before(line, earlier))
            applied += [(line, earlier)] * (earlier.answer is ev.Resolution.APPLY)
        elif other := others.identify(line, weak) if line.cents else None:
            heard.append((line, other))
        else:
            strangers.append(line)
    booking.load(uow, [(line, pair) for line, other in heard for pair in _pairs(other)])
    known, waiting = Candidates(uow), []
    for line, other in sorted(heard, key=lambda each: each[0].date):
        if not (confirmed or isinstance(other, Suggestion)):
            reason = line.doubt or (doubt and not others.names_a_debt(line, other) and doubt)
            other = others.in_doubt(line, other, reason) if reason else other
        each = [booking.as_seen(asked.entry(line), pair, line.cents, by) for pair in _pairs(other)]
        seen = next((s for s in each[1:] if _is_booked(uow, known.known_as(s)[0], s)), each[0])
        waiting.append(_Open(line, seen, other if isinstance(other, Suggestion) else None))
    for returned in (False, True):
        candidates = Candidates(uow)
        candidates.taken |= misread | _applied_by_hand(uow, applied, returned)
        these = [each for each in waiting if each.seen.returned == returned]
        found += _follow_each(uow, these, candidates, others, asked)
    found += (_ignored(uow, asked, line) for line in strangers)
    return sorted(found, key=lambda each: each.entry)


def other_account(statement: BankStatement, others: Counterparties) -> str:
    """Says so if the firm has registered another than the statement's."""
    own = others.register[others.firm].iban if others.firm in others.register else None
    if iban := others.registered(statement.account):
        if others.firm in others.by_iban[iban]:
            return ""
        raise RefusalError(
            _(
                "The statement is of {account}, which is registered for another firm than "
                "{firm}. Send it for that firm.",
                account=quoted(statement.account),
                firm=quoted(others.firm),
            )
        )
    # A national number leaves out more or less of the IBAN.
    runs = re.findall("[1-9][0-9]{4,}", statement.account.replace(".", ""))
    whole = statement.account[:2].isalpha() and statement.account[2:4].isdigit()
    if not (own and runs) or (runs[-1][-7:] in own and not whole):
        return ""
    return _(
        "The statement is of {account}, and the firm has registered {own}.",
        account=statement.account,
        own=own,
    )


def _pairs(other: Pair | Suggestion | None) -> list[Pair]:
    return other.pairs if isinstance(other, Suggestion) else [other] if other else []


def _booked_formerly(
    uow: UnitOfWork,
    statement: BankStatement,
    line: Line,
    others: Counterparties,
    out: set[Identity],
) -> Identity | None:
    """The transfer that an earlier version made of a line which is now read otherwise."""
    if not (former := line.former):
        return None
    then = replace(line, kind=former.kind, incoming=former.incoming, cents=former.cents)
    side = ev.Side.PAYABLE if then.pays else ev.Side.RECEIVABLE
    mark = statement.source, then.date, then.reference, side, then.kind is LineKind.RETURN
    found = (
        known.identity
        for pair in _pairs(others.identify(then))
        for known in uow.transfers_of(pair, then.cents)
        if known.identity not in out
        for was in known.bank_entries
        if (was.source, was.date, was.reference, was.side, was.returned) == mark
        and not was.balances
        and (statement_entries.by_former_reader(was) or same_text(was.text, then.text))
    )
    return next(found, None)


def _is_booked(uow: UnitOfWork, key: Identity | None, seen: ev.PaymentSeen) -> bool:
    """Whether an earlier statement gave this very line to the pair, on the signs that it had."""
    return bool(key and is_shown(uow.transfer(key), seen))


def _applied_by_hand(
    uow: UnitOfWork, applied: Sequence[tuple[Line, Earlier]], returned: bool
) -> set[Identity]:
    """The transfers that these lines became, which no twin of theirs can be."""
    found: set[Identity] = set()
    for line, earlier in applied:
        was = earlier.about.entry
        assert was
        own = [
            (seen.balances == was.balances, seen.text == was.text, known.id, known.identity)
            for pair in earlier.pairs(uow)
            for known in uow.transfers_of(pair, line.cents)
            if known.identity not in found
            for seen in known.bank_entries
            if (seen.side, seen.date, seen.source) == (was.side, was.date, was.source)
            and seen.returned == returned
        ]
        found.update(key for *_, key in sorted(own)[-1:])
    return found


def _follow_each(
    uow: UnitOfWork,
    lines: list[_Open],
    candidates: Candidates,
    others: Counterparties,
    asked: Asked,
) -> Iterator[Taken]:
    near = NearDuplicates(uow, candidates.taken)
    guesses = [(each, *candidates.known_as(each.seen)) for each in lines]
    # Those that are sure to be known go first, or a guess could take another line's transfer.
    for each, key, _weight in sorted(guesses, key=lambda g: (-g[2], g[0].question is not None)):
        line, seen, question = each.line, each.seen, each.question
        # A line changes only the transfer that it takes, but a return may also make another.
        if key in candidates.taken or seen.returned:
            key = candidates.known_as(seen)[0]
        pair, booked = (seen.payer, seen.payee), _is_booked(uow, key, seen)
        if not (booked or (question and not question.doubt)) and (doubt := near.doubt(seen)):
            question = others.in_doubt(line, pair, doubt)
        elif key and question and question.doubt and (booked or _adds_nothing(uow, key, seen)):
            candidates.taken.add(key)
            yield Taken(line.entry, key, duplicate=True, returned=seen.returned)
            continue
        earlier = None if booked else asked.before(line)
        if question and not booked:
            yield _asked_before(line, earlier) if earlier else _ask(asked, others, line, question)
            continue
        if earlier and earlier.stated:  # what it asked is now known
            open_breaks.close(uow, earlier.stated)
        key, duplicate = booking.book(uow, seen, key)
        candidates.taken.add(key)
        yield Taken(line.entry, key, duplicate=duplicate, returned=seen.returned)


def _adds_nothing(uow: UnitOfWork, key: Identity, seen: ev.PaymentSeen) -> bool:
    known = uow.transfer(key)
    same = statement_entries.amount(uow, known) == seen.amount_cents
    return same and known.confirmed and not seen.returned


def _ignored(uow: UnitOfWork, asked: Asked, line: Line) -> Taken:
    if earlier := asked.before(line):
        return _asked_before(line, earlier)
    ours = any(file_transfers.ids_in(name, uow.nonce) for name in line.batch_ids)
    return Taken(line.entry, reason=Reason.BATCH_NOT_ITEMISED if ours else Reason.NOT_BETWEEN_FIRMS)


def _ask(asked: Asked, others: Counterparties, line: Line, question: Suggestion) -> Taken:
    held = others.uow.once(("held debts", others.firm), lambda: HeldDebts(others))
    question = held.widened(question, line.cents)
    return Taken(line.entry, asked=asked.ask(line, question), doubt=question.doubt)


def _asked_before(line: Line, earlier: Earlier) -> Taken:
    if earlier.answer is ev.Resolution.NOT_OURS:
        return Taken(line.entry, reason=Reason.NOT_BETWEEN_FIRMS)
    if not (earlier.stated and (entry := earlier.about.entry)):
        return Taken(line.entry, duplicate=True)
    return Taken(line.entry, duplicate=True, asked=earlier.stated.id, doubt=entry.doubt)
