"""The check that all cash that was reported is applied, on account, refunded or taken back."""

from itertools import product

from commonday.audit.accounts import Pair
from commonday.audit.books import Books, Transfer
from commonday.audit.firms import now_called
from commonday.audit.shapes.payments import Disposal, Report


def transfer(books: Books, pair: Pair, name: str) -> Transfer:
    """It is about to change, so it is checked before its day is sealed."""
    books.cash_moved.add((*pair, name))
    key = "\n".join((*pair, name))
    found = books.transfers.recent[key] = books.transfers.get(key) or Transfer()
    for before in (
        product(*([firm, *books.former_ids.get(firm, ())] for firm in pair)) if books.merged else ()
    ):
        other = books.transfers.get("\n".join((*before, name)))
        if other and other is not found and not other.joined:
            _join(found, other)
    return found


def _join(into: Transfer, other: Transfer) -> None:
    """After a merge. Two reports under one name may be one transfer or two, so neither binds."""
    into.ambiguous |= other.ambiguous or bool(into.amount and other.amount)
    into.amount, into.reporters = into.amount or other.amount, into.reporters + other.reporters
    for field in ("placed", "freed", "on_account", "refunded", "reversed", "dismissed"):
        setattr(into, field, getattr(into, field) + getattr(other, field))
    other.joined = True


def _arrived(books: Books, known: Transfer, payer: str) -> bool:
    """The payer's word alone is a claim."""
    return any(by is None or now_called(by, books.merged) != payer for by in known.reporters)


def reported(books: Books, report: Report, name: str) -> None:
    known = transfer(books, (report.payer, report.payee), name)
    if report.anew:
        known.amount = known.refunded = known.reversed = known.dismissed = 0
        known.reporters = []
    elif report.by != report.payer:  # it may be put to a debt after all
        known.freed, known.dismissed = known.freed + known.dismissed, 0
    known.amount = known.amount or report.amount_cents
    known.reporters = [*known.reporters, report.by]


def place(books: Books, pair: Pair, name: str | None, cents: int) -> None:
    """Put a part to a debt, or claim it for one. Below zero, it comes off again."""
    if name and cents:
        known = transfer(books, pair, name)
        known.placed += cents
        known.freed += max(0, -cents)


def apply(books: Books, pair: Pair, name: str | None, account: str, cents: int) -> None:
    """What waits on account goes first, and the rest is new cash."""
    waited = 0
    if name and cents:
        known = transfer(books, pair, name)
        known.on_account -= (waited := min(cents, known.on_account))
    books.postings.post(pair, "on_account", account, waited)
    books.postings.post(pair, "cash", account, cents - waited)


def keep_on_account(books: Books, pair: Pair, name: str, cents: int) -> None:
    known = transfer(books, pair, name)
    cents *= _arrived(books, known, pair[0])
    books.postings.post(pair, "cash", "on_account", cents - known.on_account)
    known.on_account = cents


def disposed(books: Books, event: Disposal) -> None:
    pair, cents, post = (event.payer, event.payee), event.amount_cents, books.postings.post
    known = transfer(books, pair, event.identity)
    known.on_account -= (waited := min(cents, known.on_account))
    post(pair, "on_account", "cash", waited)
    if event.disposal == "refunded":
        post(pair, "cash", "refunds", cents)
        known.refunded += cents
    elif event.disposal == "reversed":
        post(pair, "refunds", "cash", 0 if known.reversed else known.refunded)
        known.reversed += cents
    else:
        known.dismissed += cents


def check(books: Books) -> None:
    for payer, payee, name in sorted(books.cash_moved):
        payer, payee = now_called(payer, books.merged), now_called(payee, books.merged)
        known = transfer(books, (payer, payee), name)
        if known.ambiguous or not _arrived(books, known, payer):
            continue
        ended = known.refunded + known.reversed + known.dismissed
        left = max(0, known.amount - known.placed - ended)
        # What a firm has declined or dismissed is its own word that the money is not there.
        if not left - known.freed <= known.on_account <= left:
            books.fail(
                "trial_balance",
                f"{left} of the payment {name!r} from {payer!r} to {payee!r} is neither applied "
                f"nor refunded, and {known.on_account} is on account",
            )
    books.cash_moved.clear()
