"""The checks on proposals, on what they hold, and on the signatures behind an agreed operation."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from commonday.audit import ledger
from commonday.audit.books import Books, Committed, Open, Owed
from commonday.audit.proofs import Outline, is_signed
from commonday.audit.registry import checks
from commonday.audit.shapes.consents import Advertised, Ending, Offer, Signing
from commonday.audit.shapes.debts import Recorded
from commonday.audit.shapes.operations import Assent, Executed, Leg, Order

Legs = list[tuple[str, str, list[tuple[str, int]]]]
Orders = list[tuple[str, str, int, str]]


def _statement(
    origin: tuple[str, str],
    firm: str,
    shape: tuple[int, int],
    terms: Offer | Assent,
    legs: Legs,
    orders: Orders,
) -> dict[str, object]:
    """What one firm signs: the terms, and its own legs and instructions."""
    return {
        "ledger": origin[0],
        "nonce": origin[1],
        "proposal": terms.id if isinstance(terms, Offer) else terms.proposal,
        "version": terms.version,
        "firm": firm,
        "amount_cents": shape[0],
        "pmr_cents": shape[1],
        "expires_at": terms.expires_at,
        "due_date": terms.due_date,
        "compensation_cents": terms.compensation_cents,
        "legs": [
            {
                "debtor": a,
                "creditor": b,
                "fragments": [{"uid": u, "amount_cents": c} for u, c in pieces],
            }
            for a, b, pieces in legs
            if firm in (a, b)
        ],
        "instructions": [
            {"payer": payer, "payee": payee, "amount_cents": cents, "due_date": due}
            for payer, payee, cents, due in orders
            if firm in (payer, payee)
        ],
    }


def _offered_legs(offer: Offer) -> Legs:
    edges = zip(pairwise(offer.route), offer.fragments, strict=True)
    return [(a, b, [(p.uid, p.amount_cents) for p in pieces]) for (a, b), pieces in edges]


def _offered_orders(offer: Offer) -> Orders:
    if offer.route[0] == offer.route[-1]:
        return []
    ends = [list(accumulate(piece.amount_cents for piece in leg)) for leg in offer.fragments]
    orders = []
    for start, stop in pairwise([0, *sorted({end for leg in ends for end in leg})]):
        behind = zip(offer.fragments, ends, strict=True)
        due = min(leg[sum(end <= start for end in marks)].due_date for leg, marks in behind)
        due = offer.due_date or offer.pay_days.get(due, due)
        orders.append((offer.route[0], offer.route[-1], stop - start, due))
    return orders


def fault(
    origin: tuple[str, str],
    op: Outline,
    legs: Sequence[Leg | None],
    orders: Sequence[Order | None],
    assents: Sequence[Assent | None],
) -> str | None:
    """Why the signatures don't cover an operation, as far as it is shown. None marks a
    hidden part."""
    shown = [
        (x.debtor, x.creditor, [(p.uid, p.amount_cents) for p in x.fragments]) for x in legs if x
    ]
    paying = [(x.payer, x.payee, x.amount_cents, x.due_date) for x in orders if x]
    for assent in filter(None, assents):
        shape = op.amount_cents, op.pmr_cents
        statement = _statement(origin, assent.firm, shape, assent, shown, paying)
        if not is_signed("consent", statement, assent.public_key, assent.signature):
            return f"{assent.firm!r} did not sign these terms"
    parties = {firm for a, b, _ in shown for firm in (a, b)}
    if len(assents) != len(legs) + bool(orders) or (
        None not in assents and {assent.firm for assent in assents if assent} != parties
    ):
        return "not every party has signed"
    return None


@checks("firm.advertised", Advertised)
def advertised(books: Books, event: Advertised) -> None:
    books.firm_keys[event.firm] = event.public_key
    ledger.record(books, "firm.advertised", event.firm)


def _require(books: Books, condition: object, number: int, problem: str) -> None:
    if not condition:
        books.fail("consents", f"proposal {number}: {problem}")


def _release(books: Books, event: Offer | Ending) -> Open | None:
    """Take the open version off the books, with its holds and its signatures."""
    was = books.proposals.pop(event.id, None)
    _require(books, event.releases == (was.held if was else {}), event.id, "it held something else")
    _require(books, not was or was.offer.route == event.route, event.id, "its route changed")
    _require(books, event.by is None or event.by in event.route, event.id, "a stranger acted on it")
    books.hold(was.held if was else {}, -1)
    for firm in event.route:
        books.records.pop(("signature", f"{event.id}/{firm}"), None)
    books.mention(*event.route)
    return was


@checks("proposal.offered", Offer)
def offered(books: Books, offer: Offer) -> None:
    was, number = _release(books, offer), offer.id
    _require(books, books.settings.clearing != "schedule", number, "the ledger takes none")
    if was:
        in_turn = offer.version == was.offer.version + 1 and books.at < was.offer.expires_at
        _require(books, in_turn, number, "the counter-offer is out of turn, or late")
        _require(books, offer.amount_cents <= was.offer.amount_cents, number, "its amount rose")
    else:
        _require(books, (number, offer.version) == (books.seq, 1), number, "it is not open")
    for debtor, creditor, pieces in _offered_legs(offer):
        debts = [books.invoices.peek(uid) for uid, _ in pieces]
        on_edge = all(d and (d.debtor, d.creditor) == (debtor, creditor) for d in debts)
        whole = sum(cents for _, cents in pieces) == offer.amount_cents
        _require(books, on_edge and whole, number, "its fragments don't make up its legs")
    books.proposals[number] = Open(offer)
    books.records["proposal", str(number)] = books.records["open proposal", str(number)] = books.seq


@checks("proposal.signed", Signing)
def signed(books: Books, event: Signing) -> None:
    number, firm = event.id, event.firm
    if not (state := books.proposals.get(number)):
        return _require(books, False, number, "it is not open")
    assert books.created
    offer, origin = state.offer, (books.created.id, books.created.nonce)
    legs, orders = _offered_legs(offer), _offered_orders(offer)
    shape = offer.amount_cents, offer.amount_cents * (len(legs) - bool(orders))
    statement = _statement(origin, firm, shape, offer, legs, orders)
    valid = is_signed("consent", statement, event.public_key, event.signature)
    _require(books, valid, number, f"{firm!r} did not sign these terms")
    _require(books, books.firm_keys.get(firm) == event.public_key, number, "not the firm's key")
    in_turn = (event.version, event.route) == (
        offer.version,
        offer.route,
    ) and books.at < offer.expires_at
    _require(books, in_turn, number, "the signature is late, or for another version")
    _require(books, firm in offer.route and firm not in state.signatures, number, "not its turn")
    state.signatures[firm] = event
    due = {
        uid: cents
        for debtor, creditor, pieces in legs
        if firm in (debtor, creditor) and {debtor, creditor} <= state.signatures.keys()
        for uid, cents in pieces
    }
    _require(books, event.holds == due, number, "it holds a leg that both firms have not signed")
    state.held |= event.holds
    books.hold(event.holds, 1)
    books.records["signature", f"{number}/{firm}"] = books.seq
    books.mention(*event.route)
    return None


@checks("proposal.ended", Ending)
def ended(books: Books, event: Ending) -> None:
    number, state = event.id, _release(books, event)
    books.records.pop(("open proposal", str(number)), None)
    books.records["outcome", str(number)] = books.seq
    if not state:
        return _require(books, False, number, "it is not open")
    lapsed = books.at >= state.offer.expires_at
    _require(books, lapsed or event.outcome != "expired", number, "it has not expired")
    if event.outcome == "committed":
        _require(books, not lapsed, number, "it had expired")
        books.owed_next = Committed(event.operation, state)
    return None


def follows_commit(books: Books, event: object) -> None:
    """A commit is followed at once by its operation, and that by any compensation's invoice."""
    wanted = books.owed_next
    assert wanted
    if isinstance(wanted, Committed) and isinstance(event, Executed) and event.consents:
        return  # `executed` compares it with the proposal
    books.owed_next = None
    if isinstance(wanted, Committed):
        books.fail("consents", "a commit is not followed by its operation.executed")
    elif not isinstance(event, Recorded):
        books.fail(wanted.check, "a commit or a refund is not followed by its invoice.recorded")
    elif Owed(event.debtor, event.creditor, event.amount_cents, wanted.check, wanted.by) != wanted:
        books.fail(wanted.check, "the compensation or the refund is not what was due")
    elif wanted.check == "changes" and event.by != wanted.by:
        books.fail("changes", "a refund's invoice is not the word of whoever decided on it")


def executed(books: Books, op: Executed) -> None:
    expected, books.owed_next = books.owed_next, None
    if not isinstance(expected, Committed):
        return books.fail("consents", f"operation {op.id} has no committed proposal")
    assert books.created
    number, state = expected.operation, expected.proposal
    offer = state.offer
    given = {a.firm: (a.public_key, a.signature) for a in op.consents}
    kept = {firm: (books.firm_keys.get(firm), s.signature) for firm, s in state.signatures.items()}
    _require(books, number == op.id and given == kept, offer.id, "these are not its signatures")
    origin = books.created.id, books.created.nonce
    problem = fault(origin, op, op.legs, op.instructions, op.consents)
    _require(books, not problem, offer.id, problem or "")
    if offer.compensation_cents:
        books.owed_next = Owed(offer.route[1], offer.route[0], offer.compensation_cents, "consents")
    return None
