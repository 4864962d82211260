"""The checks on when an invoice was last shown open, and on objections."""

from commonday.audit.books import Books, Debt
from commonday.audit.registry import checks
from commonday.audit.shapes.announcements import Objection, Showing, Word
from commonday.audit.shapes.common import ordinal

_ROLES = {"payable": "debtor", "receivable": "creditor", None: "operator"}


def _role(books: Books, word: Word) -> str:
    require = books.requirement("changes", f"the word of {word.firm or 'an operator'!r}")
    require(word.by in (None, word.firm), f"{word.by!r} gives it")
    ordinal(word.day)
    for uid in word.uids:
        debt = books.invoices.peek(uid)
        party = debt and {"payable": debt.debtor, "receivable": debt.creditor}.get(word.side or "")
        require(debt and party == word.firm, f"it has no such invoice as {uid!r}")
    return _ROLES[word.side]


@checks("invoices.shown", Showing)
def shown(books: Books, event: Showing) -> None:
    role = _role(books, event)
    for said in map(books.showings.__getitem__, event.uids):
        said[role] = None if event.withdrawn else event.day, said.get(role, (None, None))[1]


@checks("invoices.objected", Objection)
def objected(books: Books, event: Objection) -> None:
    role = _role(books, event)
    if event.day != books.today or any(books.announced.get(uid) for uid in event.uids):
        books.fail("holds", "an objection is misdated, or leaves its invoice announced")
    for uid in event.uids:
        books.showings[uid][role] = None, event.day
    books.mention(*filter(None, [event.firm]))


def _age(books: Books, uid: str, debt: Debt, *others: str) -> int:
    """Since the debtor, an operator or one of the other roles last showed it open."""
    said = {role: day or "" for role, (day, _) in books.showings.get(uid, {}).items()}
    own = max(said.get("debtor", ""), said.get("operator", "")) or debt.booked
    return ordinal(books.today) - ordinal(max([own, *(said.get(role, "") for role in others)]))


def is_fresh(books: Books, uid: str, debt: Debt) -> bool:
    days = books.settings.fresh_days
    return days is None or not books.settings.announce_days or _age(books, uid, debt) <= days


def barred(books: Books, uid: str, debt: Debt) -> str | None:
    """Why it may be neither cleared nor announced."""
    rules = books.settings
    if rules.stale_days is not None and _age(books, uid, debt, "creditor") > rules.stale_days:
        return f"has not been shown open for {rules.stale_days} days"
    said = books.showings.get(uid, {}).values()
    asked = rules.stale_days is not None or rules.fresh_days is not None
    if asked and any((day or "") < (objection or "") for day, objection in said):
        return "is objected to"
    return None


def not_at_once(books: Books, uid: str, debt: Debt) -> str | None:
    return barred(books, uid, debt) or (None if is_fresh(books, uid, debt) else "is not announced")
