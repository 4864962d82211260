"""A statement in several pages, which may be in several files and come in any order."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from hashlib import sha256
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank.balances import digest, shown
from commonday.kernel.bank.bank_lines import BankStatement
from commonday.kernel.messages import _


class Page(Struct):
    """Most statements are one page, and need none of the other fields."""

    statement: BankStatement
    opening: Decimal | None = None
    closing: Decimal | None = None
    moved: Decimal = Decimal(0)
    of: str = ""
    """What the statement's pages share, if the bank says."""
    number: int = 0
    follows: bool = False
    """It goes on from the account's page before it."""
    last: bool = True
    doubt: str = ""
    """Its balances don't fit it, and may be those of the whole statement."""


def joined(files: Sequence[Sequence[Page]]) -> list[list[BankStatement]]:
    """Each file's statements. Pages count as one, so that twins on two of them stay two."""
    wholes: defaultdict[str, dict[int, Page]] = defaultdict(dict)
    latest: dict[tuple[str, str], Page] = {}
    for page in (page for pages in files for page in pages):
        account = page.statement.source, page.statement.account
        before = latest.get(account)
        if page.follows and before and (not before.last or before.closing == page.opening):
            _continue(before, page, wholes)
        elif page.follows and page.number == 2:
            page.of = _split_at(page, page.opening)
        elif not (page.of or page.follows or page.last):
            page.of, page.number = _split_at(page, page.closing), 1
        if page.of:
            wholes[page.of].setdefault(page.number, page)
        latest[account] = page
    sound = {name: _check(pages) for name, pages in wholes.items()}
    return [_statements(pages, sound) for pages in files]


def _split_at(page: Page, balance: Decimal | None) -> str:
    """Where its first page ends, which the second knows too if it is sent by itself."""
    return repr((page.statement.account, digest(balance or Decimal(0))))


def _continue(before: Page, page: Page, wholes: dict[str, dict[int, Page]]) -> None:
    if not before.of:
        before.of, before.number = _split_at(before, before.closing), 1
        wholes[before.of].setdefault(1, before)
    page.of, page.number = before.of, before.number + 1
    for earlier in (before, wholes[page.of].get(page.number - 2, before)):
        if (earlier.opening, earlier.closing) == (page.opening, page.closing) and page.moved:
            page.number = earlier.number  # the same page again


def _check(pages: dict[int, Page]) -> bool:
    """Whether balances that don't fit their own page fit the whole, or may do."""
    ordered = [pages[number] for number in sorted(pages)]
    notes = ordered[0].statement.notes
    if not (ordered[-1].last and ordered[0].number == 1 and ordered[-1].number == len(ordered)):
        listed = ", ".join(str(page.number) for page in ordered[:20])
        notes.append(
            _(
                "The statement has more pages than those sent ({listed}), so it can't be checked "
                "as a whole. Send the others too, if you have not.",
                listed=listed,
            )
        )
        return True
    if all(page.opening is not None and not page.doubt for page in ordered):
        for before, page in pairwise(ordered):
            if before.closing is not None and page.opening not in (None, before.closing):
                notes.append(
                    _(
                        "Page {number} ends with a balance of {closing}, and the next starts "
                        "with {opening}. One may be missing.",
                        number=before.number,
                        closing=shown(before.closing),
                        opening=shown(page.opening or Decimal(0)),
                    )
                )
        return True
    opening = next((page.opening for page in ordered if page.opening is not None), None)
    closing = next((page.closing for page in ordered[::-1] if page.closing is not None), None)
    if opening is None or closing is None:
        return True
    if (reached := opening + sum(page.moved for page in ordered)) != closing:
        for page in ordered:
            page.doubt = _(
                "The statement doesn't add up: its opening balance and its pages' entries make "
                "{reached}, but its closing balance is {closing}.",
                reached=shown(reached),
                closing=shown(closing),
            )
        notes.append(ordered[0].doubt)
    return reached == closing


def _statements(pages: Sequence[Page], sound: dict[str, bool]) -> list[BankStatement]:
    found: list[BankStatement] = []
    begun: dict[str, tuple[BankStatement, set[int]]] = {}
    for page in pages:
        if not page.of:
            found.append(page.statement)
            continue
        # Counting would give a page another number when one before it is not sent.
        counted = page.follows and page.number > 1
        place = digest(page.opening or Decimal(0)) if counted else page.number
        mark = f"{sha256(page.of.encode()).hexdigest()[:12]}/{place}"
        doubt = "" if sound[page.of] else page.doubt
        lines = [replace(n, page=mark, doubt=n.doubt or doubt) for n in page.statement.lines]
        whole, numbers = begun.get(page.of, (None, set()))
        if whole is None or page.number in numbers:
            found.append(replace(page.statement, lines=lines))
            begun.setdefault(page.of, (found[-1], {page.number}))
        else:
            whole.lines.extend(lines)
            whole.notes.extend(page.statement.notes)
            numbers.add(page.number)
    return found
