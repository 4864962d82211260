"""Whether a statement's line is a transfer that the ledger has already.

It may have come on an overlapping statement, on the statement of the other end, or as a report.
Two banks give it different numbers, so without an end-to-end id it is known by its firms, its
amount and its date.
"""

import re
from collections.abc import Sequence

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching, remittance
from commonday.kernel.accounts.balances import DAYS_APART, DAYS_BEHIND, DAYS_TO_BOOK
from commonday.kernel.cash.lookalikes import FEW, Lookalikes, Looks
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.identity_map import debt_key
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Money, _, dated
from commonday.kernel.payment_runs import file_transfers

DAYS_TO_RETURN = 60
TABLE, OFX, NORMA43 = "table", "ofx", "norma43"
"""The sources that need have neither IBANs nor lasting ids. A table's has its layout after it."""
MT940 = "mt940"
_SAME_LINE = 3
Rank = tuple[int, ...]
"""The higher, the surer."""
Debts = set[tuple[bool, str]]


def nameless(date: str, cents: int) -> str:
    """The reference of an entry that has no id."""
    return f"statement {date} {cents}"


def label(reference: str, currency: str) -> str:
    """As a person is to see it."""
    if not (found := re.fullmatch(r"statement (\S{10}) ([0-9]{1,18})( #[0-9]+)?", reference)):
        return reference
    amount, nth = Money(int(found[2]), currency), found[3] or ""
    try:
        return _("Bank entry of {day}, {amount}{nth}", day=dated(found[1]), amount=amount, nth=nth)
    except ValueError:  # a user's reference that only looks like ours
        return reference


def is_weak(source: str) -> bool:
    return source.startswith((TABLE, OFX, NORMA43))


def on_other_pages(page: str, other: str) -> bool:
    """Of one statement, so that they are two entries however alike."""
    return page != other and page.partition("/")[0] == other.partition("/")[0]


def at_other_balances(balances: str, other: str) -> bool:
    """Statements that overlap start at one balance, or agree on that after an entry."""
    both = zip(balances.split("/"), other.split("/"), strict=True)
    return bool(balances and other) and all(one != another for one, another in both)


def by_former_reader(was: ev.PaymentSeen | ev.StatementEntry) -> bool:
    """That kept no balances, and put other parts of field 86 into the text."""
    return was.source == MT940 and not was.balances


def less_a_charge(sent: int, arrived: int) -> bool:
    """Whether a bank on the way may have kept the difference."""
    return 0 < 10 * (sent - arrived) <= sent


def amount(uow: UnitOfWork, known: Transfer) -> int:
    return known.amount if known.reports else sum(cents for cents, _ in _changes(uow, known))


def _changes(uow: UnitOfWork, known: Transfer) -> list[tuple[int, Day]]:
    """Of a transfer that was only sent as changes to its debts."""
    name, found = known.identity.reference, []
    for debt in uow.debts_of(known):
        found += [
            (allocation.amount, day_of(allocation.day))
            for allocation in debt.allocations.under(name)
        ]
        claims = debt.correspondence.claims_under(name).values()
        found += [(claim.amount_cents, day_of(claim.day)) for claim in claims]
    return found


def _first_day(uow: UnitOfWork, known: Transfer) -> Day:
    days = [day_of(report.date) for report in known.reports]
    return min(days or [day for _, day in _changes(uow, known)])


def _days_from(uow: UnitOfWork, known: Transfer, day: Day) -> int:
    shown = (day_of(seen.date) for seen in known.bank_entries if not seen.returned)
    return min(abs(day - each) for each in (_first_day(uow, known), *shown))


def end_to_end_ids(uow: UnitOfWork, known: Transfer) -> set[str]:
    names = [name for r in known.reports for name in (r.bank_reference, *r.references)]
    ours = {n for n in (*names, known.identity.reference) if file_transfers.find(uow, n)}
    return ours | {seen.end_to_end_id for seen in known.bank_entries if seen.end_to_end_id}


def _debts(
    uow: UnitOfWork, pair: tuple[str, str], names: Sequence[str], text: str, cents: int
) -> Debts:
    matches = invoice_matching.named(uow, pair, names)[0] if any(names) else []
    matches = matches or remittance.named(uow, pair, text, cents)[0]
    return {debt_key(match.account) for match in matches}


def _own_debts(uow: UnitOfWork, known: Transfer) -> Debts:
    if known.reports:
        return _debts(uow, known.identity[:2], known.leading.references, known.text, known.amount)
    return {(True, uid) for uid in known.invoices} | {(False, i) for i in known.instructions}


def _names_others(uow: UnitOfWork, known: Transfer, debts: Debts) -> bool:
    if not (debts and (own := _own_debts(uow, known)) and own.isdisjoint(debts)):
        return False
    # A standing order goes on quoting an invoice that is long paid.
    return known.confirmed or bool(known.bank_entries) or _room(uow, debts) > 0


def _room(uow: UnitOfWork, debts: Debts) -> int:
    accounts = (
        uow.invoice(name) if is_invoice else uow.instruction(name) for is_invoice, name in debts
    )
    return sum(invoice_matching.open_amount(uow, invoice_matching.Match(each)) for each in accounts)


def _looks(uow: UnitOfWork, known: Transfer) -> Looks:
    """The shape must have all that a rank reads of a transfer with which a line shares nothing."""
    ids, debts = end_to_end_ids(uow, known), _own_debts(uow, known)
    lines = tuple(
        (s.side, s.returned, s.source, s.account, s.date, s.amount_cents, s.page, s.balances)
        + (not s.end_to_end_id, not s.reference, not s.text)
        for s in known.bank_entries
    )
    told = not known.reports, not known.reversed, not ids, not debts
    return Looks((amount(uow, known), _first_day(uow, known), told, lines), ids | debts)


def _same_entry(uow: UnitOfWork, was: ev.PaymentSeen, new: ev.PaymentSeen) -> Rank | None:
    """Whether two lines at the same end are one."""
    same_id = bool(new.end_to_end_id) and was.end_to_end_id == new.end_to_end_id
    if was.end_to_end_id and new.end_to_end_id and not same_id:
        return None
    apart = abs(day_of(was.date) - day_of(new.date))
    same_reference = bool(new.reference) and was.reference == new.reference
    named, amounts = same_id or same_reference, (was.amount_cents, new.amount_cents)
    # One format may show a charge that another doesn't.
    charged = named and was.source != new.source and less_a_charge(max(amounts), min(amounts))
    if was.amount_cents != new.amount_cents and not (charged or (same_id and new.returned)):
        return None
    if was.source != new.source:  # one may give the value date, and each has its own references
        return (2, named, 0, -apart) if apart <= (DAYS_APART if named else 0) else None
    if apart or was.account != new.account:
        return None
    if not (same_reference or (same_id and file_transfers.find(uow, new.end_to_end_id))):
        if (was.reference and new.reference) or at_other_balances(was.balances, new.balances):
            return None
        if not same_text(was.text, new.text):
            reread = by_former_reader(was) and _one_within_other(was.text, new.text)
            return (2, named, 0, 0) if reread else None
    same_balance = was.balances.partition("/")[2] == new.balances.partition("/")[2]
    return _SAME_LINE, same_id, same_reference, same_balance, was.text == new.text


def same_text(was: str, new: str) -> bool:
    """A bank may break its lines elsewhere the next time."""
    return was in ("", new) or "".join(remittance.gist(was)) == "".join(remittance.gist(new)) != ""


def _one_within_other(*texts: str) -> bool:
    both = [remittance.gist(text) for text in texts]
    return any(all(map("".join(whole).__contains__, part)) for part, whole in (both, both[::-1]))


def _at_this_end(uow: UnitOfWork, known: Transfer, new: ev.PaymentSeen) -> list[Rank | None]:
    own = [s for s in known.bank_entries if (s.side, s.returned) == (new.side, new.returned)]
    if new.page and any(on_other_pages(was.page, new.page) for was in own):
        return [None]
    return [_same_entry(uow, was, new) for was in [s for s in own if s.source == new.source] or own]


def _rank(uow: UnitOfWork, known: Transfer, new: ev.PaymentSeen, debts: Debts) -> Rank | None:
    if own := _at_this_end(uow, known, new):
        rank = max(filter(None, own), default=None)
        unsure = rank and rank[:2] == (2, False)
        return None if unsure and _names_others(uow, known, debts) else rank
    ids, day = end_to_end_ids(uow, known), day_of(new.date)
    apart = _days_from(uow, known, day)
    same_id = new.end_to_end_id in ids
    returns = [day_of(seen.date) for seen in known.bank_entries if seen.returned]
    # What is sent after a return is a new attempt, even under the same id.
    if day > min(returns, default=_first_day(uow, known) + DAYS_APART if known.reversed else day):
        return None
    exact = amount(uow, known) == new.amount_cents
    if not (exact or _is_other_end(uow, known, new, same_id, debts)):
        return None
    if known.identity.reference in (new.end_to_end_id, new.reference) and not known.bank_entries:
        return 1, True, 0, -apart
    # An id such as RENT comes again with each payment.
    lasts = DAYS_TO_RETURN if remittance.is_distinctive(new.end_to_end_id) else DAYS_APART
    if same_id and (apart <= lasts or file_transfers.find(uow, new.end_to_end_id)):
        return 1, True, 0, -apart
    if (ids and new.end_to_end_id and not same_id) or _names_others(uow, known, debts):
        return None
    if returns:
        only_returned = len(returns) == len(known.bank_entries)
        near = day < min(returns) and apart <= (DAYS_TO_RETURN if only_returned else DAYS_APART)
    else:
        near = apart <= DAYS_APART and not (known.reversed and day > _first_day(uow, known))
        if exact and not (near or (known.bank_entries and known.confirmed)):
            near = _took_its_time(uow, known, apart, debts) and not (
                remittance.strange_numbers(uow, known.identity[:2], new.text)
            )
    return (0 if exact else -1, same_id, known.text == new.text, -apart) if near else None


def _took_its_time(uow: UnitOfWork, known: Transfer, apart: int, debts: Debts) -> bool:
    """A cheque is entered when it is written, and reaches a bank weeks later. Reports so far apart
    are one only if their debts have no room for two. One that names none may be next month's."""
    longest = DAYS_TO_BOOK - DAYS_BEHIND * (not debts)
    if known.reversed or apart > longest or not (own := _own_debts(uow, known)):
        return False
    cents, pair = amount(uow, known), known.identity[:2]
    meant = debts or set(map(debt_key, invoice_matching.OpenDebts.of(uow, pair).with_amount(cents)))
    return meant <= own and _room(uow, own) < cents


def _is_other_end(
    uow: UnitOfWork, known: Transfer, new: ev.PaymentSeen, same_id: bool, debts: Debts
) -> bool:
    """Whether it differs from the other firm's line only by a charge that neither shows."""
    if not known.bank_entries or known.reversed:
        return False
    ends = new.amount_cents, known.amount
    charged = less_a_charge(*(ends if new.side is ev.Side.PAYABLE else ends[::-1]))
    return charged and (same_id or (bool(debts) and known.text.casefold() == new.text.casefold()))


def _rank_as_returned(
    uow: UnitOfWork, known: Transfer, new: ev.PaymentSeen, debts: Debts
) -> Rank | None:
    ids = end_to_end_ids(uow, known) | ({known.identity.reference} & {new.end_to_end_id})
    same_id, cents = new.end_to_end_id in ids, amount(uow, known)
    # A bank may keep a fee from what it sends back.
    exact = cents == new.amount_cents
    if not cents or not (exact or same_id or less_a_charge(cents, new.amount_cents)):
        return None
    if own := _at_this_end(uow, known, new):
        return max(filter(None, own), default=None)
    if not same_id and _names_others(uow, known, debts):
        return None
    age = day_of(new.date) - _first_day(uow, known)
    if not same_id and ((ids and new.end_to_end_id) or not -DAYS_APART <= age <= DAYS_TO_RETURN):
        return None
    elsewhere = [day_of(seen.date) for seen in known.bank_entries if seen.returned]
    if elsewhere and abs(day_of(new.date) - min(elsewhere)) > DAYS_APART and not same_id:
        return None
    told = bool(elsewhere or known.reversed)
    went_here = same_id and age >= 0 and any(seen.side is new.side for seen in known.bank_entries)
    return same_id, exact, went_here, told, age >= 0, -abs(age)


def _put_to(uow: UnitOfWork, pair: tuple[str, str], debts: Debts) -> list[Identity]:
    """The transfers that paid these debts, or are claimed to have."""
    names: list[str | None] = []
    for is_invoice, name in sorted(debts):
        debt = uow.invoice(name) if is_invoice else uow.instruction(name)
        names += [allocation.identity for allocation in debt.allocations.each]
        names += [claim.reference for claim in debt.correspondence.claims.values()]
    return [Identity(*pair, name) for name in names if name]


class Candidates:
    """The transfers that one statement's lines could be."""

    def __init__(self, uow: UnitOfWork) -> None:
        self.taken = taken = set[Identity]()
        """Those that other lines are, so that twins stay two."""

        def is_out(known: Transfer) -> bool:  # as a method it would make a cycle, and keep `uow`
            return known.identity in taken or not amount(uow, known)

        self._uow, self._is_out, self._alike = uow, is_out, Lookalikes(uow, _looks, is_out)

    def known_as(self, new: ev.PaymentSeen) -> tuple[Identity | None, int]:
        """The number is 1 where that is sure, and -1 where even the amount differs."""
        uow, pair = self._uow, (new.payer, new.payee)
        if again := self._sent_again(new):
            return again, 1
        debts = _debts(uow, pair, [new.end_to_end_id], new.text, new.amount_cents)
        marks = new.end_to_end_id, new.reference, *debts
        keys = self._alike.of(pair, new.amount_cents, marks, new.text)
        keys += [Identity(*pair, new.end_to_end_id)] * bool(new.end_to_end_id)
        if not (keys := list(dict.fromkeys([*keys, *_put_to(uow, pair, debts)]))):
            return None, 0
        rank = _rank_as_returned if new.returned else _rank
        found = ((n, k) for n, k in enumerate(map(uow.transfer, keys)) if not self._is_out(k))
        if not (ranks := [(r, -n) for n, k in found if (r := rank(uow, k, new, debts))]):
            return None, 0
        best, place = max(ranks)
        return keys[-place], min(best[0], 1)

    def _sent_again(self, new: ev.PaymentSeen) -> Identity | None:
        """Nothing outranks the very same line, so what its text names needn't be worked out."""
        mentions = self._uow.mentions((new.payer, new.payee), new.amount_cents)
        if new.returned or not 0 < len(mentions) <= FEW or len(set(mentions)) > 1:
            return None
        known = self._uow.transfer(mentions[0])
        same = any(rank and rank[0] == _SAME_LINE for rank in _at_this_end(self._uow, known, new))
        return known.identity if same and not self._is_out(known) else None


def names_other_debts(uow: UnitOfWork, known: Transfer, new: ev.PaymentSeen) -> bool:
    debts = _debts(uow, known.identity[:2], [new.end_to_end_id], new.text, new.amount_cents)
    return _names_others(uow, known, debts)


def is_shown(known: Transfer, new: ev.PaymentSeen) -> bool:
    """Whether a statement has shown it at this end."""
    return any((s.side, s.returned) == (new.side, new.returned) for s in known.bank_entries)


def is_news(known: Transfer, new: ev.PaymentSeen) -> bool:
    said = [(seen.side, seen.returned, seen.source) for seen in known.bank_entries]
    return (new.side, new.returned, new.source) not in said


def seen_before(uow: UnitOfWork, report: ev.PaymentRecorded) -> Transfer | None:
    """The transfer that a report under a new reference is, if other sources have shown it."""
    pair, cents, ranks = (report.payer, report.payee), report.amount_cents, []
    if not uow.mentions(pair, cents):
        return None

    def is_out(known: Transfer) -> bool:
        return not known.reports or bool(_references_of(uow, known, report.by))

    alike = uow.once(("reported", report.by), lambda: Lookalikes(uow, _looks, is_out, by_name=True))
    debts = _debts(uow, pair, report.references, "", cents)
    for known in map(uow.transfer, alike.of(pair, cents, (report.bank_reference, *debts), "")):
        if not known.reports or known.amount != cents:
            continue
        own = _references_of(uow, known, report.by)
        if own and report.bank_reference not in own:  # one source's two references are two
            continue
        names = {earlier.bank_reference for earlier in known.reports}
        if report.bank_reference in names | {
            n for s in known.bank_entries for n in (s.reference, s.end_to_end_id)
        }:
            return known
        ids, apart = (
            end_to_end_ids(uow, known),
            _days_from(uow, known, day_of(report.date)),
        )
        other_id = file_transfers.find(uow, report.bank_reference) and ids
        strange = bool(report.references) and not debts
        near = apart <= DAYS_APART or (not strange and _took_its_time(uow, known, apart, debts))
        if near and not (known.reversed or other_id or _names_others(uow, known, debts)):
            ranks.append((apart, known.identity))
    return uow.transfer(min(ranks)[1]) if ranks else None


def _references_of(uow: UnitOfWork, known: Transfer, by: ev.Actor) -> set[str]:
    """Those under which a source has sent it, other than on a statement."""
    own = {r.bank_reference for r in known.reports if r.by == by and not r.from_statement}
    if not own and by not in known.said_by and _typed_in(uow, known, by):
        return {known.identity.reference}
    return own


def _typed_in(uow: UnitOfWork, known: Transfer, by: ev.Actor) -> bool:
    name = known.identity.reference
    said = (debt.correspondence.references.get(name, {}) for debt in uow.debts_of(known))
    return any(change.by == by and not change.unnamed for each in said for change in each.values())


def called(uow: UnitOfWork, pair: tuple[str, str], reference: str, cents: int) -> str:
    """The identity of the transfer that a bank gave this reference, which may be another."""
    by_reference = uow.once("called", lambda: Lookalikes(uow, _looks, lambda _: True))
    for known in map(uow.transfer, by_reference.of(pair, cents, [reference], "")):
        if any(reference in (seen.reference, seen.end_to_end_id) for seen in known.bank_entries):
            return known.identity.reference
    return reference


def differs_in_amount(uow: UnitOfWork, known: Transfer, new: ev.PaymentSeen) -> bool:
    """Whether a line with a known end-to-end id is that transfer's other end, all the same."""
    near = abs(day_of(new.date) - _first_day(uow, known)) <= DAYS_APART
    other_end = not any(seen.side is new.side for seen in known.bank_entries)
    ours = file_transfers.find(uow, new.end_to_end_id)
    return known.amount != new.amount_cents and other_end and bool(near or ours)
