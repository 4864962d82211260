"""An ageing report, as a plain table: each heading's firm on its rows, and no subtotals."""

import re
from collections.abc import Collection, Mapping, Sequence

from msgspec.structs import replace

from commonday.formats.limits import Broken, UnreadableError
from commonday.formats.tables import amounts, dates, headers
from commonday.formats.tables.columns import is_blank
from commonday.formats.tables.table import Table

_DAYS = r"( ?(days?|months?|tage|zile|jours|j|dias|giorni|gg))?( past due| overdue)?"
_AGE = re.compile(
    r"current|not (yet )?due|older|future|period \d|nicht fallig|non echu|no vencido|corriente|"
    r"a scadere|corrente|nescadent|curent|in termen|"
    rf"\d+ ?(-|to|bis|a) ?\d+{_DAYS}|(>|<|over|uber|ab|bis|peste|plus de|mas de|oltre) ?\d+{_DAYS}|"
    rf"\d+ ?(\+|and over){_DAYS}|\d+ (days|months?|tage)"
)
TOTAL = re.compile(
    r"(grand |sub ?)?(total|totals|totale|sum|summe|gesamt\w*|suma|somme|zwischensumme|"
    r"sous total|subtotale)\b( for| fur| pentru| pour| de| per)?"
)
_LABEL = re.compile(r"(?i)^(a/c|account|name|[^\W\d]+( no\.?)?) ?: ?")
_CONTACT = re.compile(r"(?i)(tel|fax|phone|e-?mail)\b")
_PAGE = re.compile(r"(page|seite|pagina) \d.*")
_SIDES = {
    "debtor": r"receivable|debtor|customer|debitor|forderung|kunde|client|creante|cobrar|crediti",
    "creditor": r"payable|creditor|supplier|vendor|kreditor|verbindlich|lieferant|furnizor|"
    r"fournisseur|proveedor|fornitor",
}
_COLUMNS = {"debtor": "Customer", "creditor": "Supplier"}


def age_columns(header: Sequence[str]) -> list[int]:
    words = [" ".join(headers.unaccented(t).replace("\u2013", "-").split()) for t in header]
    found = [n for n, title in enumerate(words) if _AGE.fullmatch(title)]
    return found if len(found) > 1 else []


def flattened(
    table: Table, fields: Mapping[str, list[int]], given: Mapping[str, str | None]
) -> tuple[Table, str] | None:
    """With a note, if the rows stand under headings or between subtotals."""
    absent = [party for party in headers.PARTIES if party not in fields and not given[party]]
    absent = [] if fields.keys() & headers.PARTIES else absent
    if table.records or "issue_date" not in fields or not (absent or age_columns(table.header)):
        return None
    issued = table.columns[fields["issue_date"][0]]
    rows = {
        n: [c[n] for c in table.columns] for n, cell in enumerate(issued) if not dates.is_date(cell)
    }
    numbered = [at for field in ("number", "uid") for at in fields.get(field, ())]
    totals = {n: label for n, row in rows.items() if (label := _total_of(row)) is not None}
    headings = {
        n: heading
        for n, row in rows.items()
        if n not in totals and (heading := _heading(row, numbered))
    }
    first = next((n for n in range(len(issued)) if n not in rows), 0)
    if not headings or (absent and min(headings) > first):
        return None
    kept = [n for n in range(len(issued)) if n not in headings and n not in totals]
    header, columns = list(table.header), [[c[n] for n in kept] for c in table.columns]
    note = "Headings and subtotals were skipped."
    if party := _party_of_headings(table, absent):
        under = _under_headings(table, headings, totals, rows.keys())
        header += [f"{_COLUMNS[party]} code", f"{_COLUMNS[party]} name"]
        columns += [[under[n][part] for n in kept] for part in (0, 1)]
        note = f"Each heading is the {party} of the rows under it. Subtotals were skipped."
    flat = replace(
        table,
        header=header,
        columns=list(columns),
        rows=[table.rows[n] for n in kept],
        overlong=frozenset(at for at, n in enumerate(kept) if n in table.overlong),
    )
    return flat, note


def _total_of(row: Sequence[object]) -> str | None:
    """Whose subtotal the row is, which may be unsaid. None if it is no subtotal."""
    filled = [str(cell).strip() for cell in row if not is_blank(cell)]
    texts = [str(cell).strip() for cell in row if not (is_blank(cell) or isinstance(cell, Broken))]
    words = [cell for cell in texts if cell != "-" and not amounts.split_amount(cell.rstrip("%"))]
    if len(words) == len(filled) or not all(map(amounts.currencies_named, words[1:])):
        return None
    label = headers.folded(words[0]) if words else ""
    if before := TOTAL.match(label):
        return label[before.end() :].strip()
    if label.endswith(" total") or label.startswith("percentage"):
        return label.removesuffix(" total") if label.endswith(" total") else ""
    return "" if not words and is_blank(row[0]) else None


def _heading(row: Sequence[object], numbered: Sequence[int]) -> tuple[str, str] | None:
    """A firm's code, which may be empty, and its name."""
    filled = [text for cell in row if (text := _LABEL.sub("", str(cell).strip()))]
    if len(filled) == 1:
        if coded := re.fullmatch(r"([A-Z]{0,4}\d{3,})(?: - | )(\D.*)", filled[0]):
            return coded[1], coded[2]
        # An invoice's number with nothing beside it is a broken row, and no firm.
        lone = any(not is_blank(row[n]) for n in numbered) and re.fullmatch(r"\S*\d\S*", filled[0])
        return None if lone else ("", filled[0])
    if len(filled) == 2 and " " not in filled[0] and not amounts.split_amount(filled[1]):
        return (
            None
            if dates.is_date(filled[1]) or _CONTACT.match(filled[1])
            else (filled[0], filled[1])
        )
    return None


def _party_of_headings(table: Table, absent: list[str]) -> str | None:
    if len(absent) < 2:
        return next(iter(absent), None)
    titles = headers.folded(" ".join(table.titles[1:] or table.titles))
    sides = [party for party, words in _SIDES.items() if re.search(words, titles)]
    if len(sides) != 1:
        raise UnreadableError(
            "The rows stand under headings, and nothing says whether those are customers or "
            "suppliers. Name the firm whose report it is, with creditor=FIRM or debtor=FIRM."
        )
    return sides[0]


def _under_headings(
    table: Table,
    headings: Mapping[int, tuple[str, str]],
    totals: Mapping[int, str],
    undated: Collection[int],
) -> list[tuple[str, str]]:
    """Each row's firm. A subtotal, or a row that might be a heading, leaves none until the next."""
    titles, nobody = set(map(headers.folded, table.titles)), ("", "")
    names = {headers.folded(name) for _, name in headings.values()}
    firm, under, fresh = nobody, [], False
    for n in range(len(table.rows)):
        words = headers.folded(" ".join(headings.get(n, ())))
        if words and (words in titles or _PAGE.fullmatch(words)):  # a new page repeats its titles
            under.append(firm)
            continue
        strange = totals.get(n) in names and totals[n] not in headers.folded(" ".join(firm))
        if strange or (fresh and n in headings):
            raise UnreadableError(
                f"By row {table.rows[n]} the headings stand on two levels, so it isn't sure which "
                "are firms. Export the report with a column for the firm."
            )
        fresh = n in headings
        firm = headings.get(n, nobody) if n in undated else firm
        under.append(firm)
    return under
