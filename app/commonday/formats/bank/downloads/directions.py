"""Ask which way the money went, where a download may say so in a way that is not understood."""

from collections.abc import Sequence
from decimal import Decimal

from commonday.formats.bank.downloads import words
from commonday.formats.bank.downloads.columns import Columns, ColumnsError, Row
from commonday.formats.bank.downloads.words import Field, plain
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_MOST_MARKS, _LONGEST_MARK = 4, 24
ANSWER = _(
    "Say once which it is, with map=credit:COLUMN if an amount with no minus is money in, or "
    "map=debit:COLUMN if it is money out."
).plainly(
    "Choose its column below: as money in if an amount with no minus was received, or as money "
    "out if it was spent."
)
WORDS = _(
    "Name its words, with map=direction:COLUMN, map=incoming:WORD and map=outgoing:WORD."
).plainly("Choose its column of marks below, and fill in the words for money in and money out.")


def check(at: Columns, rows: Sequence[Row], amounts: Sequence[Decimal], shown: bool) -> None:
    """For one column of amounts with no marks. A sign or the balances may have `shown` it."""
    plus = sum(amount > 0 for amount in amounts)
    if 2 * plus > len(amounts) and any(_is_a_cards(at, rows, n) for n in range(len(at.header))):
        raise ColumnsError(
            _(
                "The file looks like a card's statement, whose spending may have no minus. "
                "{answer}",
                answer=ANSWER,
            )
        )
    for place in () if shown else (*at.unread, *filter(None, [at.at.get(Field.TYPE)])):
        cells = sorted({str(row[place])[:80] for row in rows})
        of_banks = "bic" in plain(at.header[place])
        if 1 < len(cells) <= _MOST_MARKS and all(map(_may_be_a_mark, cells)) and not of_banks:
            raise ColumnsError(
                _(
                    "No amount has a sign, and the column {title} may say which way the money "
                    "went: it has {cells}. {words} If it doesn't: {answer}",
                    title=quoted(at.header[place]),
                    cells=", ".join(map(quoted, cells)),
                    words=WORDS,
                    answer=ANSWER,
                )
            )


def _is_a_cards(at: Columns, rows: Sequence[Row], place: int) -> bool:
    """An account's statement may name a card too, but not on its credits."""
    named = words.CARD.search(plain(at.header[place]))
    return bool(named) and all(row[place] != "" for row in rows)


def _may_be_a_mark(cell: str) -> bool:
    return len(cell) <= _LONGEST_MARK and not any(map(str.isdigit, cell[1:]))
