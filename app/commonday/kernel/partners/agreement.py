"""Agree a partner account with each firm's balances, and say what is left in doubt.

A payment that only balances show is booked as implied: on the creditor's word as paid, and on the
debtor's as a claim. Each new piece of evidence works its amount out afresh.
"""

from collections import Counter
from collections.abc import Iterator, Mapping

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import balances, invoice_matching
from commonday.kernel.accounts.balances import DAYS_BEHIND, DAYS_TO_BOOK, Paid
from commonday.kernel.events import BreakKind, Listed, ReportedBalance
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.partners import allocation, confirmation, entries
from commonday.kernel.partners.comparison import Comparison

_NOTHING = Paid(0, 0)


class Unagreed(Struct, frozen=True, kw_only=True):
    """One side's balances, which the account doesn't explain to the cent."""

    report: ReportedBalance
    gap: int
    """The ledger's total less the firm's."""
    doubt: int
    """What may be paid, and is to be held."""
    more: int
    """What the firm shows as owed beyond the ledger."""
    invoices: list[str]
    """Those whose own balances differ, the most first."""
    days: int
    """How long later evidence is sure to need."""


class _Standing(Struct, frozen=True):
    report: ReportedBalance
    floor: int = 0
    """What is paid whatever the news says, as it was shown before the new money moved."""
    steps: frozenset[int] = frozenset()
    """What each later report added."""


def agree(uow: UnitOfWork, pair: Pair) -> Iterator[tuple[bool, Unagreed | None]]:
    """For the creditor's side and then the debtor's, if it has said anything."""
    _follow_format_2(uow, pair)
    fresh = [each for each in uow.news[pair].reports.values() if each.invoices]
    if any(each.by == pair[0] for each in fresh) and pair[1] in uow.cannot_answer([pair[1]]):
        fresh = [replace(each, by=None) for each in fresh]  # so the debtor's word stands
    standing = {debtors: _standing(uow, pair, debtors) for debtors in (False, True)}
    for debtors, old in standing.items():
        new = [each for each in fresh if (each.by == pair[0]) == debtors]
        left = _follow(uow, pair, old) if old else None
        for each in new:
            left = _take(uow, pair, each, left)
        if new or old:
            yield debtors, left


def _kept(uow: UnitOfWork, pair: Pair, debtors: bool) -> ReportedBalance | None:
    """One side's balances, if a reconciling item keeps them."""
    for stated in open_breaks.of_kind(uow, pair, BreakKind.BALANCE_DIFFERS):
        report = stated.difference.figure
        if report and report.invoices and (report.by == pair[0]) == debtors:
            uow.load(report.invoices)
            return report
    return None


def _follow_format_2(uow: UnitOfWork, pair: Pair) -> None:
    """Its breaks are about one invoice each, and stand until that is explained or reported anew."""
    for stated in open_breaks.of_kind(uow, pair, BreakKind.BALANCE_DIFFERS):
        about, figure = stated.difference, stated.difference.figure
        if not figure or figure.invoices:
            continue
        as_of, paid = figure.as_of or iso(uow.today), bool(figure.paid_cents)
        listed = Listed(cents=about.stated_cents, as_of=as_of, event=uow.seq, paid=paid)
        new = uow.news[pair].reports.get(figure.by, ReportedBalance()).invoices
        if (again := new.get(about.subject)) and again.cents == listed.cents:
            del new[about.subject]
            again = None
        report = replace(figure, as_of=as_of, invoices={about.subject: listed})
        if again or 0 in Comparison(uow, pair, report).reading.exact:
            open_breaks.close(uow, stated)


def _standing(uow: UnitOfWork, pair: Pair, debtors: bool) -> _Standing | None:
    """The balances that news must be held against.

    Once they are agreed they need no keeping: they are the ledger's own, before the news.
    """
    news, kept = uow.news[pair], _kept(uow, pair, debtors)
    invoices = {each.uid: each for each in uow.in_hand(pair) if isinstance(each, InvoiceAccount)}
    displaced = [entries.displaced(*each, pair[0]) for each in news.displaced]
    parts = [part for each in invoices.values() for part in entries.implied(each, debtors)]
    parts += [] if debtors else displaced
    parts = [p for p in parts if not kept or p.uid not in kept.invoices or p.seq > news.since]
    if not parts:
        return _Standing(kept) if kept else None
    parts.sort(key=lambda part: part.seq)
    lists = [] if kept else [part for part in parts if part.listed]
    newest = {part.uid: part for part in parts}
    if whole := max(lists, key=lambda part: (part.as_of, part.seq), default=None):
        had = (i for i in invoices.values() if i.seq < whole.seq and iso(i.issued) <= whole.as_of)
        newest = {i.uid: whole for i in had} | {
            u: whole if p.listed else p for u, p in newest.items()
        }
    implied, since = Counter[str](), dict.fromkeys(newest, news.since)
    for part in parts:
        implied[part.uid] += part.cents
        since[part.uid] = max(since[part.uid], part.seq)
    for part in displaced if debtors else ():
        implied[part.uid] += part.cents
    listed, new = {}, []
    for uid, part in newest.items():
        invoice = invoices[uid]
        own = [*entries.cash(uow, invoice, debtors), *entries.credits(uow, invoice)]
        new += (own := [each for each in own if each.seq > since[uid]])
        left = invoice.residual - invoice.allocations.overpayment + sum(e.cents for e in own)
        left -= sum(p.cents for p in displaced if p.uid == uid) + invoice.committed * debtors
        theirs = (t.cents for t in invoice.allocations.implied if debtors and t.first <= since[uid])
        listed[uid] = Listed(
            cents=max(0, left),
            as_of=part.as_of,
            event=part.seq,
            since=since[uid],
            implied_cents=implied[uid] + sum(theirs),
        )
    if kept:
        return _Standing(replace(kept, invoices=kept.invoices | listed))
    waiting = [*entries.on_account(uow, pair, debtors), *entries.elsewhere(uow, pair, debtors)]
    new += [each for each in waiting if each.seq > news.since]
    # An invoice that has just been ticked as paid may be what older cash was for.
    ticked = uow.has_reports and not whole and parts[-1].seq > news.since
    claimed = any(n > news.since for each in invoices.values() for n in entries.claims(uow, each))
    if not (new or displaced or ticked or claimed or debtors):
        return None
    report = ReportedBalance(by=parts[-1].by, as_of=whole.as_of if whole else None, invoices=listed)
    first = min((each.day for each in new), default=0) - balances.DAYS_APART * debtors
    steps = Counter[str]()
    for part in (part for part in parts if day_of(part.as_of) >= first):
        steps[part.as_of] += part.cents
    # What made room for cash a few days later may have been that cash.
    same = [part for part in displaced if day_of(part.as_of) >= first - DAYS_BEHIND]
    # So may what a list showed once the cash was in a payment file.
    filed = min((each.file for each in new if each.file), default=uow.seq)
    floor = entries.shown_before((p for p in lists if p not in same and p.seq <= filed), first)
    return _Standing(report, floor, frozenset(steps.values()))


def _follow(uow: UnitOfWork, pair: Pair, standing: _Standing) -> Unagreed | None:
    report, floor = standing.report, standing.floor
    compared = Comparison(uow, pair, report, standing.steps)
    if report.earlier_cents:
        floor = max(0, compared.reading.least + report.earlier_cents)
    return _settle(uow, pair, compared, Paid(floor, floor), frozenset(), report.retracted_cents)


def _take(
    uow: UnitOfWork, pair: Pair, report: ReportedBalance, was: Unagreed | None
) -> Unagreed | None:
    """A list takes the place of all before it. A status has no date, so it may be an old one."""
    debtors, retracted = report.by == pair[0], was.report.retracted_cents if was else 0
    possible = Comparison(uow, pair, was.report).reading.exact if was else frozenset()
    if was and not report.as_of:
        earlier = was.report.invoices
        lower = {
            u: x
            for u, x in report.invoices.items()
            if u not in earlier or x.cents < earlier[u].cents
        }
        if not lower:
            return was
        report = replace(was.report, by=report.by, invoices=earlier | lower)
    compared = Comparison(uow, pair, report)
    parts = [p for uid in compared.gaps for p in entries.implied(uow.invoices[uid], debtors)]
    parts = [part for part in parts if part.seq <= uow.news[pair].since]
    standing = sum(part.cents for part in parts)
    if _was_resolved(uow, compared, standing):
        return None
    own = retracted + sum(part.cents for part in parts if part.alone)
    standing += retracted
    if standing not in compared.reading.exact and confirmation.of_instructions(uow, compared):
        compared = Comparison(uow, pair, report)
    if debtors and report.as_of:  # its word against itself ends its claims
        unsaid = sum(part.cents for part in parts if part.as_of < report.as_of)
        standing = max(standing - unsaid, min(standing, compared.reading.most))
    return _settle(
        uow,
        pair,
        compared,
        Paid(standing, standing + (was.doubt - retracted if was else 0)),
        possible,
        own,
    )


def _was_resolved(uow: UnitOfWork, compared: Comparison, standing: int) -> bool:
    """A firm's books go on showing a difference of which the ledger was said to be right."""
    report, known = compared.report, False
    uow.load_resolved(report.invoices)
    for uid, listed in report.invoices.items():
        for number, about in list(uow.resolved_balances(uid).items()):
            if not about.figure or len({about.figure.by, report.by} - {None}) > 1:
                continue
            then = about.figure.invoices.get(uid)
            if listed.cents == (then.cents if then else about.stated_cents):
                gap = about.ledger_cents - about.stated_cents
                known |= standing + gap in compared.reading.exact
            elif report.as_of:
                uow.post(ev.BreakLapsed(id=number, firms=about.firms, uid=uid))
    return known


def _settle(
    uow: UnitOfWork,
    pair: Pair,
    compared: Comparison,
    before: Paid,
    possible: frozenset[int],
    own: int,
) -> Unagreed | None:
    """`own` is what of `before` the creditor alone has said, and may take back."""
    report = compared.report
    if not compared.debtors and (floor := confirmation.of_claims(uow, compared)) is not None:
        compared, floor = Comparison(uow, pair, report), min(floor, before.surely)
        before, possible = Paid(floor, floor), frozenset()
    reading = compared.reading
    paid = balances.paid(reading, before, possible)
    more = 0 if paid.surely in reading.exact else max(0, paid.surely - reading.most)
    more *= bool(report.as_of)
    retracted = min(own, more, paid.surely)
    booked = allocation.imply(uow, compared, paid.surely - retracted)
    if paid.surely == paid.perhaps and not retracted and not compared.debtors:
        allocation.by_the_list(uow, compared, booked)
    invoices = [uow.invoices[uid] for uid in compared.gaps]
    left = sum(
        max(0, invoice_matching.outstanding(uow, each) - each.committed) for each in invoices
    )
    total = sum(booked.values())
    doubt = max(paid.surely - total, min(left, paid.perhaps - total))
    gap = compared.gap - total - retracted
    differing = _differing(compared, booked) or [i.uid for i in reversed(invoices) if retracted]
    if not (doubt or more) and uow.settings.timing_days and report.as_of:
        lacking = compared.unbooked + (compared.unshown if gap < 0 else Counter[str]())
        more = compared.unbooked.total() + min(max(0, -gap), compared.unshown.total())
        gap, differing = -more, [uid for uid, _ in lacking.most_common()]
    if not (doubt or more):
        return None
    earlier = paid.surely - reading.least if paid.surely > max(0, reading.least) else 0
    return Unagreed(
        report=replace(report, earlier_cents=earlier, retracted_cents=retracted),
        gap=gap,
        doubt=doubt,
        more=more,
        invoices=differing or list(compared.gaps)[:1],
        days=_days(compared, paid, invoices) if paid.surely == total else 0,
    )


def _differing(compared: Comparison, booked: Mapping[str, int]) -> list[str]:
    gaps = {
        uid: abs(gap - booked.get(uid, 0)) or booked.get(uid, 0)
        for uid, gap in compared.gaps.items()
    }
    return sorted((uid for uid in gaps if gaps[uid]), key=lambda uid: -gaps[uid])


def _days(compared: Comparison, paid: Paid, invoices: list[InvoiceAccount]) -> int:
    if not compared.only_timing:
        return 0
    if paid.perhaps > paid.surely:
        return DAYS_BEHIND
    lately = day_of(compared.latest.as_of) - DAYS_TO_BOOK
    cash = (each for i in invoices for each in entries.cash(compared.uow, i, compared.debtors))
    behind = -compared.reading.most <= sum(each.cents for each in cash if each.day >= lately)
    return DAYS_TO_BOOK - DAYS_BEHIND if behind and not paid.surely else 0
