"""Ask which way the money went, where a download may say so in a way that is not understood."""

from collections.abc import Sequence
from decimal import Decimal

from commonday.formats.bank.downloads import words
from commonday.formats.bank.downloads.columns import Columns, ColumnsError, Row
from commonday.formats.bank.downloads.words import Field, plain
from commonday.kernel.refusals import quoted

_MOST_MARKS, _LONGEST_MARK = 4, 24
ANSWER = (
    "Say once which it is, with map=credit:COLUMN if an amount with no minus is money in, or "
    "map=debit:COLUMN if it is money out."
)
WORDS = "Name its words, with map=direction:COLUMN, map=incoming:WORD and map=outgoing:WORD."


def check(at: Columns, rows: Sequence[Row], amounts: Sequence[Decimal], shown: bool) -> None:
    """For one column of amounts with no marks. A sign or the balances may have `shown` it."""
    plus = sum(amount > 0 for amount in amounts)
    if 2 * plus > len(amounts) and any(_is_a_cards(at, rows, n) for n in range(len(at.header))):
        raise ColumnsError(
            f"The file looks like a card's statement, whose spending may have no minus. {ANSWER}"
        )
    for place in () if shown else (*at.unread, *filter(None, [at.at.get(Field.TYPE)])):
        cells = sorted({str(row[place])[:80] for row in rows})
        of_banks = "bic" in plain(at.header[place])
        if 1 < len(cells) <= _MOST_MARKS and all(map(_may_be_a_mark, cells)) and not of_banks:
            raise ColumnsError(
                f"No amount has a sign, and the column {quoted(at.header[place])} may say which "
                f"way the money went: it has {', '.join(map(quoted, cells))}. {WORDS} If it "
                f"doesn't: {ANSWER}"
            )


def _is_a_cards(at: Columns, rows: Sequence[Row], place: int) -> bool:
    """An account's statement may name a card too, but not on its credits."""
    named = words.CARD.search(plain(at.header[place]))
    return bool(named) and all(row[place] != "" for row in rows)


def _may_be_a_mark(cell: str) -> bool:
    return len(cell) <= _LONGEST_MARK and not any(map(str.isdigit, cell[1:]))
