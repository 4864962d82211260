"""The checks on an operation."""

import sys
from collections.abc import Sequence
from datetime import date

from commonday.audit import announcements, arrears, consents, month_ends, payable, showings
from commonday.audit.books import Books, Debt, Promise
from commonday.audit.registry import checks
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.operations import Executed, Leg, Order

_LEGS = {"reciprocal": (2, 2), "path": (2, 2), "cycle": (2, sys.maxsize), "chain": (3, 99)}
Used = list[tuple[int, str, Debt]]
"""One leg's fragments: the amount, the uid and the invoice."""


def route_fault(kind: str, legs: Sequence[Leg | None]) -> str | None:
    """Why the legs are not a route of this kind. A hidden leg is None."""
    fewest, most = _LEGS[kind]
    if not fewest <= len(legs) <= most:
        return f"a {kind} can't have {len(legs)} legs"
    firms, before = [], legs[-1] if kind in ("cycle", "reciprocal") else None
    for leg in legs:
        if leg:
            if not before:
                firms.append(leg.debtor)
            elif before.creditor != leg.debtor:
                return f"the leg from {leg.debtor!r} doesn't start where the one before it ends"
            firms.append(leg.creditor)
        before = leg
    return "the route passes a firm twice" if len(set(firms)) < len(firms) else None


def _is_a_round(clearing_days: str, day: str) -> bool:
    if clearing_days == "daily":
        return True
    after = date.fromordinal(ordinal(day) + 1)
    return after.day == 1 if clearing_days == "monthly" else after.isoweekday() == 6


@checks("operation.executed", Executed)
def executed(books: Books, op: Executed) -> None:
    check(books, op)
    if op.consents or books.settings.clearing == "consent":
        consents.executed(books, op)


def check(books: Books, op: Executed) -> None:
    fail, seq, day, kind, totals = books.fail, books.seq, op.day, op.kind, books.totals
    totals["operations"] += 1
    if op.id != totals["operations"]:
        fail("format", f"operation {op.id} stands where {totals['operations']} should")
    if day != books.today:
        fail("seals", f"operation {op.id} is dated {day}, but the open day is {books.today}")
    agreed = bool(books.made_final) and announcements.follows(books, op)
    agreed |= bool(op.consents)  # an announcement that nobody objected to counts as agreed
    if not (agreed or _is_a_round(books.settings.clearing_days, books.today)):
        fail("active", f"{day} is none of the ledger's {books.settings.clearing_days} rounds")
    if fault := route_fault(kind, op.legs):
        fail("route", fault)

    books.check_held()
    redirects = kind == "path" or kind == "chain"
    parts = len(op.legs) if redirects else 1
    movements, mentions = books.rows["movements"], books.rows["mentions"]
    at_hand, credit, oldest_due = books.invoices.recent, books.credit, books.oldest_due
    rules = books.settings
    if rules.overdue_set_off and not redirects:
        oldest_due = ""
    limited = redirects and (rules.confirmation == "both" or not rules.redirect_after_failure)
    earliest = payable.earliest_due(books) if redirects else ""
    since = earliest if earliest > oldest_due else oldest_due
    late = redirects and rules.overdue_redirect_days is not None and _is_late(books, op)
    if late:
        oldest_due = ""
    # Parties agree to the very fragments, and format 1's logs were not held to an order.
    in_order = books.strict and not (agreed or late)
    dated = not agreed and (rules.fresh_days is not None or rules.stale_days is not None)
    moved: dict[str, int] = {}
    legs: list[Used] = []
    compression = fragments = 0
    for leg in op.legs:
        used: Used = []
        taken = 0
        for piece in leg.fragments:
            uid, cents = piece.uid, piece.amount_cents
            taken += cents
            movements.append((seq, uid, day, kind, cents))
            if (debt := at_hand.get(uid) or books.invoices.get(uid)) is None:
                fail("invoice_known", f"invoice {uid!r} is not in the log before this operation")
                debt = unknown(leg.debtor, leg.creditor, cents, day)
            elif debt.confirmation != "confirmed" or debt.disputes:
                fail("active", f"invoice {uid!r} is unconfirmed, cancelled or disputed")
            debtor, creditor = debt.debtor, debt.creditor
            if debtor != leg.debtor or creditor != leg.creditor:
                fail("route", f"invoice {uid!r} is not on the edge of its leg")
            if debt.issued > day or debt.due < oldest_due:
                fail(
                    "active", f"invoice {uid!r} runs from {debt.issued} to {debt.due}, not on {day}"
                )
            debt.residual -= cents
            if debt.residual < debt.held:
                fail("residuals", f"invoice {uid!r} is overdrawn by {debt.held - debt.residual}")
            elif debt.review_held and debt.residual < debt.held + debt.review_held:
                fail("holds", f"a break, or a file at the bank, holds this part of {uid!r}")
            if limited and (why := _set_off_only(books, debt)):
                fail("active", f"invoice {uid!r} is redirected {why}")
            if dated and (why := showings.not_at_once(books, uid, debt)):
                fail("active", f"invoice {uid!r} {why}")
            if debt.issued[:4] != f"{piece.year}":
                fail("attribution", f"invoice {uid!r} was not issued in {piece.year}")
            credit[piece.year, parts - redirects, parts] += cents
            moved[debtor] = moved.get(debtor, 0) + cents
            moved[creditor] = moved.get(creditor, 0) - cents
            used.append((cents, uid, debt))
        if taken != op.amount_cents:
            fail("leg_amounts", f"a leg's fragments add up to {taken}, not {op.amount_cents}")
        if in_order:
            _check_order(books, leg, used, since, redirects)
        mentions.append((seq, leg.debtor, "o"))
        compression += taken
        fragments += len(used)
        legs.append(used)

    instructed = 0
    if redirects:
        mentions.append((seq, op.legs[-1].creditor, "o"))
        _check_instructions(books, op, legs)
        for order in op.instructions if earliest or rules.min_instruction_cents else ():
            payable.check(books, order, earliest)
    elif op.instructions:
        fail("instructions", f"a {kind} makes no instruction")
    for order in op.instructions:
        instructed += order.amount_cents
        moved[order.payer] = moved.get(order.payer, 0) - order.amount_cents
        moved[order.payee] = moved.get(order.payee, 0) + order.amount_cents
    if op.pmr_cents != compression - instructed:
        fail("instructions", f"PMR is {compression - instructed}, not {op.pmr_cents}")
    if any(moved.values()):
        firm = next(firm for firm, cents in moved.items() if cents)
        fail("net_positions", f"the net position of {firm!r} moves by {moved[firm]}")
    if rules.min_operation_cents and not agreed:
        uids = [uid for used in legs for _, uid, _ in used]
        if announcements.is_too_small(books, kind, op.amount_cents, uids):
            fail("leg_amounts", f"operation {op.id} is too small, and closes no invoice")
    minded = redirects and not (rules.redirect_in_arrears or op.consents)
    if minded and arrears.is_in_arrears(books, op.legs[0].debtor):
        fail("mandates", f"{op.legs[0].debtor!r} is in arrears, and gets a new instruction")
    if books.restricted or kind == "chain":
        _check_parties(books, op)

    if books.rated:
        month_ends.operation(books, op, legs)
    totals["fragments"] += fragments
    totals["compression_cents"] += compression
    totals["instruction_cents"] += instructed
    totals["pmr_cents"] += op.pmr_cents
    if not redirects or books.settings.discharge == "novation":
        totals["pmr_realized_cents"] += op.pmr_cents
    books.pmr_by_kind[kind] += op.pmr_cents
    books.rows["operations"].append((seq, op.id, day, kind))


def _is_late(books: Books, op: Executed) -> bool:
    """Whether it redirects an overdue invoice, among firms that all accept that."""
    debts = (books.invoices.peek(piece.uid) for leg in op.legs for piece in leg.fragments)
    firms = {firm for leg in op.legs for firm in (leg.debtor, leg.creditor)}
    overdue = any(debt and debt.due < books.oldest_due for debt in debts)
    return overdue and all(books.limits_of(firm).accepts_overdue for firm in firms)


def unknown(debtor: str, creditor: str, cents: int, day: str) -> Debt:
    """Stands in for an invoice that is not in the log, so that the other checks can go on."""
    return Debt(0, debtor, creditor, cents, day, day, day, True, "", 0, 0, 0, False, 0, None, cents)


def _set_off_only(books: Books, debt: Debt) -> str | None:
    if books.settings.confirmation == "both" and debt.stated == 1:
        return "on its debtor's word alone"
    if debt.failed and not books.settings.redirect_after_failure:
        return "again after a failure"
    return None


def _check_order(books: Books, leg: Leg, used: Used, since: str, redirects: bool) -> None:
    """Called once the leg is taken: nothing that it could have had may stand before its end."""
    _, uid, debt = used[-1]
    last = debt.due, debt.issued, uid
    places = [(d.due, d.issued, uid) for _, uid, d in used] if len(used) > 1 else [last]
    if len(places) > 1 and places != sorted(set(places)):
        books.fail("order", f"the fragments from {leg.debtor!r} are not in the order of due dates")
    least = books.settings.min_instruction_cents if redirects else 0
    for uid, debt in books.queues.ahead_of((leg.debtor, leg.creditor), last, since):
        free = debt.residual - debt.held - debt.review_held
        if free <= 0 or debt.confirmation != "confirmed" or debt.disputes:
            continue
        if showings.not_at_once(books, uid, debt):
            continue
        barred = redirects and (free < least or _set_off_only(books, debt))
        if not barred or (debt.due, debt.issued, uid) in places:
            books.fail("order", f"invoice {uid!r} was passed over for {last[2]!r}")


def _check_instructions(books: Books, op: Executed, legs: list[Used]) -> None:
    """Each instruction must end exactly where the next fragment of some leg ends."""
    payer, payee = op.legs[0].debtor, op.legs[-1].creditor
    at, spent = [0] * len(legs), [0] * len(legs)
    for number, order in enumerate(op.instructions, 1):
        cents, due, sources, ended = order.amount_cents, "9999-12-31", [], False
        own = at[0]
        for n, used in enumerate(legs):
            place, total = at[n], spent[n] + cents
            if place == len(used) or total > used[place][0]:
                return books.fail("instructions", f"instruction {order.id} overruns its fragments")
            size, uid, debt = used[place]
            sources.append(uid)
            if debt.due < due:
                due = debt.due
            if total == size:
                at[n], total, ended = place + 1, 0, True
            spent[n] = total
        if not ended or order.id != f"{op.id}-{number}":
            books.fail("instructions", f"instruction {order.id} is not the next pair of fragments")
        if order.payer != payer or order.payee != payee:
            books.fail("instructions", f"instruction {order.id} is not from {payer!r} to {payee!r}")
        rules = books.settings
        if due < books.oldest_due and rules.overdue_redirect_days is not None:
            due = payable.business_days_on(books, max(rules.overdue_redirect_days, rules.lead_days))
        elif not op.consents:
            due = payable.pay_day(books, due)
        else:  # what they signed may rest on an earlier calendar
            due = op.consents[0].due_date or min(due, order.due_date)
        if order.due_date != due:
            books.fail("instructions", f"instruction {order.id} should be due on {due}")
        books.instructions.recent[order.id] = Promise(
            books.seq, op.day, order.payer, order.payee, cents, order.due_date, sources=sources
        )
        books.instruction_count += 1
        if books.watched is not None:
            books.watched.add(order.id)
            books.stirred.add(order.id)
        exposure = books.expose(payer, payee, cents)
        if books.restricted:
            _check_redirect(books, order, legs[0][own][2].due, exposure)
    if at != [*map(len, legs)]:
        books.fail("instructions", "some fragments have no instruction")
    return None


def _check_parties(books: Books, op: Executed) -> None:
    if op.kind == "chain" and len(op.legs) > books.settings.policy.max_legs:
        books.fail("mandates", f"the ledger does not allow a chain of {len(op.legs)} legs")
    for firm in {firm for leg in op.legs for firm in (leg.debtor, leg.creditor)}:
        if firm in books.blocked or not books.limits_of(firm).takes_part:
            books.fail("mandates", f"{firm!r} is blocked or does not take part")


def _check_redirect(books: Books, order: Order, own_due: str, exposure: int) -> None:
    payer, payee = books.limits_of(order.payer), books.limits_of(order.payee)
    early = ordinal(own_due) - ordinal(order.due_date)
    breaches = {
        "a party accepts no redirected payment": not (
            payer.accepts_redirects and payee.accepts_redirects
        ),
        "the payer won't pay this payee": order.payee in payer.never_pay
        or (payer.pay_only is not None and order.payee not in payer.pay_only),
        "the payee won't be paid by this payer": order.payer in payee.never_paid_by
        or (payee.paid_only_by is not None and order.payer not in payee.paid_only_by),
        f"it is brought forward by {early} days": payer.max_acceleration_days is not None
        and early > payer.max_acceleration_days,
        f"the payee's exposure would be {exposure}": payee.max_exposure_cents is not None
        and exposure > payee.max_exposure_cents,
    }
    for why, broken in breaches.items():
        if broken:
            books.fail("mandates", f"instruction {order.id} breaks a mandate: {why}")
