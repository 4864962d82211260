"""A credit note from a file: applied to the invoice that it names, or held until it can be."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, invoice_matching, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import Actor, Basis, BreakKind, Difference, Holds, Origin, Resolution
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoice import CreditNote, Day, day_of, iso
from commonday.kernel.invoicing.named_invoices import (
    as_it_stands,
    invoice_named,
    issued_as,
    of_that_day,
)
from commonday.kernel.ledger import numbers, open_breaks
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError

_DAYS_TO_REPEAT = 60


class Outcome(StrEnum):
    APPLIED = "applied"
    DUPLICATE = "duplicate"
    HELD = "held"


def receive(
    uow: UnitOfWork, note: CreditNote, sender: Sender, higher: Mapping[str, int]
) -> Outcome:
    """`higher` is by how much its file has invoices above the ledger."""
    pair = note.debtor, note.creditor
    was = next((b for b in waiting(uow, pair) if _is(b.difference, note)), None)
    if note.open:
        uow.news[pair].open_credits.add(was.difference.subject if was else note.number)
    if note.remaining and not was and (outcome := _follow_use(uow, note, sender, higher)):
        return outcome
    answers = [how for about, how in uow.answers(note.number) if _is(about, note)]
    if {Resolution.APPLY, Resolution.REFUND} & set(answers):
        return Outcome.DUPLICATE
    if outcome := _place(uow, note, sender.by):
        if was:
            open_breaks.close(uow, was)
        return outcome
    earlier = was and was.difference.sender
    only_the_debtors = earlier and earlier.by == note.debtor != sender.by
    if answers or (was and not only_the_debtors):
        return Outcome.DUPLICATE
    now = _for_now(uow, note, sender)
    open_breaks.Timing(uow, pair).state(now, was)
    uow.touched.pairs[pair] = None
    return Outcome.HELD


def _follow_use(
    uow: UnitOfWork, note: CreditNote, sender: Sender, higher: Mapping[str, int]
) -> Outcome | None:
    """What its sender has used of a credit is in its invoices' balances. None if it is new."""
    pair = note.debtor, note.creditor

    def was_other(about: Difference) -> bool:
        other = replace(note, cents=about.amount_cents)
        return other.cents != note.cents and about.sender == sender and _is(about, other)

    if was := next((stated for stated in waiting(uow, pair) if was_other(stated.difference)), None):
        if note.cents:
            open_breaks.Timing(uow, pair).state(_for_now(uow, note, sender), was)
        else:
            open_breaks.close(uow, was)
        uow.touched.pairs[pair] = None
        return Outcome.HELD if note.cents else Outcome.DUPLICATE
    answered = (about for about, _ in uow.answers(note.number) if about.amount_cents > note.cents)
    if not (note.cents or higher) or any(map(was_other, answered)):
        return Outcome.DUPLICATE
    if (placed := _recent(uow, note)[note.number]) in (0, note.cents):
        return None if note.cents else Outcome.DUPLICATE
    parts, by = parts_of(uow, _for_now(uow, note, sender)), _word(uow, note, sender.by)
    if not note.cents:  # it is refunded, void or used elsewhere only if its invoice lacks it
        parts = [(uid, part) for uid, part in parts if higher.get(uid, 0) >= part.cents]
    if by == note.debtor or not parts or any(part.excess for _, part in parts):
        return Outcome.DUPLICATE if placed > note.cents else None
    for uid, part in parts:  # only a rule had put it there, and what is left is placed anew
        reversals.take_back(uow, uow.invoices[uid], part, part.cents, by)
    return None if note.cents else Outcome.DUPLICATE


def _for_now(uow: UnitOfWork, note: CreditNote, sender: Sender) -> Difference:
    """What it holds is worked out again when the batch ends."""
    pair = note.debtor, note.creditor
    debts = uow.once(("debts", pair), lambda: open_breaks.Debts(uow, pair))
    return _difference(uow, note, sender, debts)


def waiting(uow: UnitOfWork, pair: Pair) -> list[ev.BreakStated]:
    return [stated for stated in uow.breaks(pair) if stated.difference.credit]


def _is(about: Difference, note: CreditNote) -> bool:
    terms = bool(about.credit), about.firms, about.amount_cents
    same = terms == (True, [note.debtor, note.creditor], note.cents)
    names = about.credit.names if about.credit else []
    for_it = len(names) == len(note.names) and all(map(numbers.may_name, names, note.names))
    return (
        same
        and (for_it or not (names and note.names))
        and numbers.alike(about.subject, note.number)
    )


def _named(uow: UnitOfWork, note: CreditNote, name: str) -> list[InvoiceAccount]:
    """A seller's credit note doesn't name the factor to whom its invoice is owed."""
    found = invoice_named(uow, (note.debtor, note.creditor), note.seller, name)
    if found or note.seller != note.creditor:
        return found
    return [each for each in issued_as(uow, note.seller, name) if each.debtor == note.debtor]


def _targets(uow: UnitOfWork, note: CreditNote) -> list[list[InvoiceAccount]]:
    found = [_named(uow, note, name) for name in note.names]
    return [parts if of_that_day(uow, parts, note.named_on) else [] for parts in found]


def _credits(uow: UnitOfWork, invoices: Sequence[InvoiceAccount]) -> list[Allocation]:
    every = {each.uid: each for invoice in invoices for each in uow.generations(invoice.uid)}
    every |= {each.uid: each for each in as_it_stands(uow, invoices)}
    return [
        allocation
        for each in every.values()
        for allocation in each.allocations.in_force(Means.CREDIT_NOTE)
    ]


def _numbered(credits: Iterable[Allocation]) -> Counter[str]:
    found = Counter[str]()
    for each in credits:
        if each.identity and each.origin not in (Origin.CORRECTION, Origin.NETTING):
            found[each.identity] += each.cents
    return found


def _load_lately(uow: UnitOfWork, note: CreditNote) -> Day:
    """The invoices that it, or its like, may have been put to. Returns since when."""
    since = min(note.issued, uow.today) - _DAYS_TO_REPEAT
    uow.load_closed((note.debtor, note.creditor), since)
    return since


def _recent(uow: UnitOfWork, note: CreditNote) -> Counter[str]:
    """The credits between its firms that one which names nothing may repeat."""
    pair, since = (note.debtor, note.creditor), _load_lately(uow, note)

    def find() -> Counter[str]:
        found = _credits(uow, uow.invoices_between(pair))
        return _numbered(each for each in found if day_of(each.day) >= since)

    return uow.once(("credits", pair, since, len(uow.changed[pair])), find)


def _like(note: CreditNote, earlier: Mapping[str, int]) -> list[str]:
    """Those of its number. Or else those of its amount under quite another number, which may be
    the other firm's copy, or one sent by hand."""
    mark = numbers.mark(note.number)
    near = (name for name in earlier if numbers.mark(name) == mark)
    equal = (name for name, cents in earlier.items() if cents == note.cents)
    return [name for name in near if numbers.alike(name, note.number)] or [
        name for name in equal if not numbers.of_one_series(name, note.number)
    ]


def _place(uow: UnitOfWork, note: CreditNote, by: Actor) -> Outcome | None:
    """None if it takes a person."""
    targets, by = _targets(uow, note), _word(uow, note, by)
    invoices = [invoice for parts in targets for invoice in parts]
    earlier = _numbered(_credits(uow, invoices)) if targets else _recent(uow, note)
    if like := _like(note, earlier):
        same = all(numbers.alike(name, note.number) for name in like)
        cents = sum(earlier[name] for name in like)
        return Outcome.DUPLICATE if same and cents == note.cents else None
    standing = [invoice for parts in targets for invoice in as_it_stands(uow, parts)]
    if not (targets and all(targets)) or note.doubtful or not _may_lower(standing, note, by):
        return None
    if all(invoice.withdrawn for invoice in standing):  # the right one may yet come
        return None
    whole = note.cents == sum(invoice.amount for invoice in invoices)
    if len(targets) > 1 and not whole:
        return None
    if all(invoice.void and invoice not in standing for invoice in invoices):
        # It is about a version that a correction has ended, and so counts in that correction.
        renumbered = not any(
            numbers.may_name(name, number)
            for name in note.names
            for number in uow.numbers(standing).values()
        )
        if whole or note.issued < standing[0].issued + renumbered:
            return Outcome.DUPLICATE
    _apply(uow, note, standing, by)
    return Outcome.APPLIED


def _word(uow: UnitOfWork, note: CreditNote, by: Actor) -> Actor:
    """The debtor's stands if the creditor can't answer."""
    return None if by == note.debtor and note.creditor in uow.cannot_answer([note.creditor]) else by


def on_account(uow: UnitOfWork, pair: Pair) -> Iterator[ev.BreakStated]:
    """Those that are sure to be given, and for no invoice in particular."""
    before = Counter[str]()
    for stated in waiting(uow, pair):
        note, sender = _note(stated.difference), stated.difference.sender or Sender()
        if note.names or note.doubtful or _word(uow, note, sender.by) == note.debtor:
            continue
        if not (_like(note, before) or _like(note, _recent(uow, note))):
            before[note.number] = note.cents
            yield stated


def allocate(uow: UnitOfWork, stated: ev.BreakStated, parts: Sequence[tuple[str, int]]) -> None:
    """The last of these invoices takes what is over."""
    note, sender = _note(stated.difference), stated.difference.sender or Sender()
    open_breaks.close(uow, stated)
    over, by = note.cents - sum(cents for _, cents in parts), _word(uow, note, sender.by)
    for uid, cents in [*parts[:-1], (parts[-1][0], parts[-1][1] + over)]:
        evidence = Evidence(note.number, iso(note.issued))
        cash_application.credit(uow, uow.invoices[uid], cents, by, evidence)


def parts_of(uow: UnitOfWork, about: Difference) -> list[tuple[str, Allocation]]:
    """By uid, where a note that once waited has been put."""
    _load_lately(uow, note := _note(about))
    return [
        (invoice.uid, each)
        for invoice in uow.invoices_between((note.debtor, note.creditor))
        for each in invoice.allocations.in_force(Means.CREDIT_NOTE)
        if each.identity == note.number and each.value_date == iso(note.issued)
    ]


def put_back(uow: UnitOfWork, about: Difference) -> ev.BreakStated:
    """Let a note wait again, once it is on no invoice."""
    unheld = replace(about, holds=Holds(), invoices=[], instructions=[])
    uow.post(stated := ev.BreakStated(id=uow.seq + 1, difference=unheld))
    uow.touched.pairs[about.firms[0], about.firms[1]] = None
    return stated


def pay_out(uow: UnitOfWork, note: CreditNote) -> None:
    """One that is on no invoice becomes a refund."""
    stated = put_back(uow, _for_now(uow, note, Sender()))
    answer(uow, stated, Resolution.REFUND, (), note.creditor)


def _may_lower(invoices: Sequence[InvoiceAccount], note: CreditNote, by: Actor) -> bool:
    return all(i.debtor == note.debtor and by in (None, i.creditor) for i in invoices)


def _apply(uow: UnitOfWork, note: CreditNote, invoices: list[InvoiceAccount], by: Actor) -> None:
    """The last instalment goes first."""
    uids = list(dict.fromkeys(invoice.uid for invoice in sorted(invoices, key=lambda i: -i.due)))
    left = note.cents
    for uid in uids:
        invoice = uow.invoices[uid]
        ended = [t.cents for t in invoice.allocations.each if t.inferred is Basis.CANCELLED]
        open_amount = invoice_matching.outstanding(uow, invoice) + sum(ended)
        if cents := left if uid == uids[-1] else min(left, open_amount):
            cash_application.credit(
                uow, invoice, cents, by, Evidence(note.number, iso(note.issued))
            )
            left -= cents


def _difference(
    uow: UnitOfWork, note: CreditNote, sender: Sender, debts: open_breaks.Debts
) -> Difference:
    debtor, creditor = note.debtor, note.creditor
    named = [i for parts in _targets(uow, note) for i in as_it_stands(uow, parts)]
    named = [invoice for invoice in named if invoice.debtor == debtor]
    # It could be for any of those that it names, so each is held for all of it.
    holds = Holds(invoices={i.uid: min(note.cents, i.amount) for i in named if not i.void})
    debts.free.subtract(holds.invoices)
    holds = holds if holds.invoices else debts.hold(note.cents)
    return Difference(
        kind=BreakKind.UNAPPLIED_CREDIT,
        firms=[debtor, creditor],
        subject=note.number,
        amount_cents=note.cents,
        ledger_cents=0,
        stated_cents=note.cents,
        choices={
            Resolution.APPLY: [creditor],
            Resolution.REFUND: [creditor],
            Resolution.NOT_OURS: [debtor, creditor] if sender.by else [debtor],
        },
        holds=holds,
        invoices=list(holds.invoices),
        instructions=list(holds.instructions),
        credit=ev.StatedCredit(
            seller=note.seller,
            names=list(note.names),
            issue_date=iso(note.issued),
            named_date=iso(note.named_on) if note.named_on else None,
            doubtful=note.doubtful,
        ),
        sender=sender,
    )


def _note(about: Difference) -> CreditNote:
    assert about.credit
    return CreditNote(
        number=about.subject,
        names=tuple(about.credit.names),
        seller=about.credit.seller,
        debtor=about.firms[0],
        creditor=about.firms[1],
        cents=about.amount_cents,
        issued=day_of(about.credit.issue_date),
        named_on=day_of(about.credit.named_date) if about.credit.named_date else None,
        doubtful=about.credit.doubtful,
    )


def place_waiting(uow: UnitOfWork, pair: Pair) -> None:
    """The invoice that one names may have come since."""
    amounts = Counter(stated.difference.amount_cents for stated in waiting(uow, pair))
    for stated in waiting(uow, pair):
        about = stated.difference
        assert about.sender is not None
        # A debtor's debit note is answered by its creditor's credit note, under another number.
        alone = about.sender.by == pair[0] and amounts[about.amount_cents] == 1
        answered = alone and has_its_like(uow, about, stated.id)
        if answered or _place(uow, _note(about), about.sender.by):
            open_breaks.close(uow, stated)


def has_its_like(uow: UnitOfWork, about: Difference, since: int = 0) -> bool:
    """Whether a waiting credit note may be one that the ledger has."""
    if not (note := _note(about)).names:
        return not since and bool(_like(note, _recent(uow, note)))
    named = [invoice for parts in _targets(uow, note) for invoice in parts]
    return any(t.cents == about.amount_cents and t.seq > since for t in _credits(uow, named))


def restated(uow: UnitOfWork, stated: ev.BreakStated, debts: open_breaks.Debts) -> Difference:
    was = stated.difference
    assert was.sender is not None
    return _difference(uow, _note(was), was.sender, debts)


def answer(
    uow: UnitOfWork,
    stated: ev.BreakStated,
    chosen: Resolution,
    references: Sequence[str],
    by: Actor,
) -> None:
    note = _note(stated.difference)
    targets = [
        as_it_stands(uow, _named(uow, note, name))
        for name in references or note.names or stated.difference.invoices
    ]
    invoices = [invoice for parts in targets for invoice in parts]
    if chosen is Resolution.APPLY and not (
        targets and all(targets) and _may_lower(invoices, note, by)
    ):
        raise RefusalError(
            _("Give references that each name an invoice between these two firms.").plainly(
                "Name only invoices between these two firms."
            )
        )
    open_breaks.close(uow, stated, chosen, by)
    if chosen is Resolution.APPLY:
        _apply(uow, note, invoices, by)
    elif chosen is Resolution.REFUND:
        reversals.owe(uow, note.creditor, note.debtor, note.cents, by)
