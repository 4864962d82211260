"""The checks on announced operations, and on what they hold."""

from itertools import pairwise

from commonday.audit import payable, showings
from commonday.audit.books import Books
from commonday.audit.registry import checks
from commonday.audit.shapes.announcements import Notice, NoticeEnding
from commonday.audit.shapes.operations import Executed


def _holds(notice: Notice) -> dict[str, int]:
    return {piece.uid: piece.amount_cents for leg in notice.fragments for piece in leg}


def is_too_small(books: Books, kind: str, cents: int, uids: list[str]) -> bool:
    """Once it has taken or holds its amounts: whether it leaves something free on each invoice."""
    if kind in ("path", "chain") or cents >= books.settings.min_operation_cents:
        return False
    debts = filter(None, map(books.invoices.peek, uids))
    return all(debt.residual > debt.held + debt.review_held for debt in debts)


@checks("operation.announced", Notice)
def announced(books: Books, notice: Notice) -> None:
    require, holds = books.requirement("holds", f"announcement {notice.id}"), _holds(notice)
    books.check_held()
    require((notice.id, notice.day) == (books.seq, books.today), "it is out of its place")
    final = payable.business_days_on(books, books.settings.announce_days)
    require(notice.final_on == final, f"it should be final on {final}")
    fresh = True
    for pair, leg in zip(pairwise(notice.route), notice.fragments, strict=True):
        require(sum(p.amount_cents for p in leg) == notice.amount_cents, "a leg doesn't add up")
        for uid in (piece.uid for piece in leg):
            if not (debt := books.invoices.peek(uid)) or (debt.debtor, debt.creditor) != pair:
                return require(False, f"invoice {uid!r} is not on its leg")
            require(not (why := showings.barred(books, uid, debt)), f"invoice {uid!r} {why}")
            fresh &= showings.is_fresh(books, uid, debt)
            books.announced[uid][notice.id] = holds[uid]
            books.rows["movements"].append((books.seq, uid, books.today, "announced", 0))
    require(not fresh, "its invoices are all fresh, so it needs no notice")
    books.hold(holds, 1)
    require(not is_too_small(books, notice.kind, notice.amount_cents, [*holds]), "it is too small")
    books.notices[notice.id] = notice
    books.records["open announcement", str(notice.id)] = books.seq
    books.mention(*notice.route)
    return None


@checks("announcement.ended", NoticeEnding)
def ended(books: Books, event: NoticeEnding) -> None:
    require = books.requirement("holds", f"announcement {event.id}")
    notice = books.notices.pop(event.id, None)
    if not notice or (_holds(notice), notice.route) != (event.releases, event.route):
        return require(False, "it is not open, or held something else")
    books.hold(event.releases, -1)
    for uid in event.releases:
        books.announced[uid].pop(event.id)
        if not books.announced[uid]:
            del books.announced[uid]
        books.rows["movements"].append((books.seq, uid, books.today, "announcement_ended", 0))
    if event.outcome == "final":
        require(notice.final_on == books.today, f"it is final on {notice.final_on}")
        require(event.id not in books.spoiled, "one of its invoices has changed")
        books.made_final[event.operation] = notice
    books.spoiled.discard(event.id)
    del books.records["open announcement", str(event.id)]
    books.records["announcement.ended", str(event.id)] = books.seq
    books.mention(*event.route)
    return None


def follows(books: Books, op: Executed) -> bool:
    """Whether an operation was announced. If so, it must be as announced."""
    if not (notice := books.made_final.pop(op.id, None)):
        return False
    made = [[(piece.uid, piece.amount_cents) for piece in leg.fragments] for leg in op.legs]
    if made != [[(piece.uid, piece.amount_cents) for piece in leg] for leg in notice.fragments]:
        books.fail("holds", f"operation {op.id} is not what announcement {notice.id} said")
    return True


def close_day(books: Books) -> None:
    over = (number for number, notice in books.notices.items() if notice.final_on <= books.today)
    for number in (*over, *books.spoiled):
        books.fail("holds", f"announcement {number} should have ended")
    for operation, notice in books.made_final.items():
        books.fail("holds", f"announcement {notice.id} is final without operation {operation}")
