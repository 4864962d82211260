"""A report, as a plain table: each heading's firm on its rows, and no subtotals."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

from commonday.formats.limits import MAX_ID, MAX_REJECTED, MAX_TEXT, Broken, UnreadableError
from commonday.formats.tables import amounts, dates, headers
from commonday.formats.tables.columns import is_blank
from commonday.formats.tables.kinds import Kind, read_kind
from commonday.formats.tables.statuses import Status, read_status
from commonday.formats.tables.table import Subtotal, Table
from commonday.formats.tables.vocabulary import A_PARTY, NAME
from commonday.kernel.invoice import Day
from commonday.kernel.messages import _
from commonday.kernel.words import word

_DAYS = r"( ?(days?|months?|tage|zile|jours|j|dias|giorni|gg))?( past due| overdue)?"
_AGE = re.compile(
    r"current|not (yet )?due|older|future|period \d|nicht fallig|non echu|no vencido|corriente|"
    r"a scadere|corrente|nescadent|curent|in termen|"
    rf"\d+ ?(-|to|bis|a) ?\d+{_DAYS}|(>|<|over|uber|ab|bis|peste|plus de|mas de|oltre) ?\d+{_DAYS}|"
    rf"\d+ ?(\+|-? ?(and |or )?(over|above|more)){_DAYS}|\d+ (days|months?|tage)"
)
TOTAL = re.compile(
    r"(grand |sub ?)?(total|totals|totale|sum|summe|gesamt\w*|suma|somme|zwischensumme|"
    r"sous total|subtotale)\b( for| fur| pentru| pour| de| per)?"
)
_DAYS_LATE = re.compile(
    r"\d ?(days?|months?|tagen?|jours|dias|giorni|zile|dagen|dni)\b|^\d+ ?- ?\d+\b"
)
_OF_ALL = re.compile(
    r"((all|amount|due|open|outstanding|balance|general|generale|offene?|posten|"
    r"pendiente|receivables?|payables?|report|page|seite|"
    r"konto|account|debitoren|kreditoren|eur|usd|gbp|chf|\d+)\b ?){0,4}"
)
_NO_SUMS = ("percentage", "ubertrag", "carried forward", "a reporter", "suma y sigue", "riporto")
_AS_OF = re.compile(r"(?i)\b(?:as of|as at|stichtag|stand|arr[eê]t[eé]e? au|a fecha):? (.{8,30})$")
_LABEL = re.compile(r"(?i)^(a/c|account|name|[^\W\d]+( no\.?)?) ?: ?")
_CONTACT = re.compile(r"(?i)(tel|fax|phone|e-?mail)\b")
_PHONE = re.compile(r"[+(][\d ()-]{7,20}|\d{3}-\d{3}-\d{4}")
_PAGE = re.compile(r"(page|seite|pagina) \d.*")
_SIDES = {
    "debtor": r"\ba r\b|receivable|debtor|customer|debitor|forderung|kunde|client|creante|cobrar|"
    r"crediti",
    "creditor": r"\ba p\b|payable|creditor|supplier|vendor|kreditor|verbindlich|lieferant|furnizor|"
    r"fournisseur|proveedor|fornitor",
}
_COLUMNS = {"debtor": "Customer", "creditor": "Supplier"}


def age_columns(header: Sequence[str]) -> list[int]:
    words = [" ".join(headers.unaccented(t).replace("\u2013", "-").split()) for t in header]
    found = [n for n, title in enumerate(words) if _AGE.fullmatch(title)]
    return found if len(found) > 1 else []


def flattened(
    table: Table, fields: Mapping[str, list[int]], absent: list[str], notes: list[str]
) -> Table:
    """`absent` has the parties that neither a column nor an option gives."""
    issued = table.columns[fields["issue_date"][0]] if "issue_date" in fields else ()
    if table.records or not (odd := {cell for cell in set(issued) if not dates.is_date(cell)}):
        return table
    undated = [n for n, cell in enumerate(issued) if cell in odd]
    numbered = [at for field in ("number", "uid") for at in fields.get(field, ())]
    parties = [at for field in headers.PARTIES for at in fields.get(field, ())]
    read = {*chain(*fields.values()), *age_columns(table.header)}
    totals, headings, lines = dict[int, str | None](), {}, set()
    for n in undated if len(undated) <= MAX_REJECTED * 2 else ():
        row = [column[n] for column in table.columns]
        label, above = _total_of(row), [table.columns[at][max(0, n - 1)] for at in parties]
        if label and not _OF_ALL.fullmatch(label) and _has_sums([row[at] for at in numbered]):
            continue  # an invoice of a firm whose name begins with Total
        own = all(is_blank(row[at]) or row[at] == c for at, c in zip(parties, above, strict=True))
        if label is not None or (own and _has_only_sums(row, numbered, parties)):
            totals[n] = label
        elif n - 1 in headings and _PHONE.fullmatch("".join(str(c or "")[:MAX_ID] for c in row)):
            lines.add(n)
        elif heading := _heading(row, numbered):
            headings[n] = heading
        elif n - 1 not in headings and all(is_blank(row[at]) or _is_rule(row[at]) for at in read):
            lines.add(n)  # a further line of the invoice above it
    if not (totals or age_columns(table.header) or _are_groups(headings.values()) or absent):
        # In a plain table, a lone word may be all that is left of an invoice.
        lines.update(n for n in headings if all(is_blank(table.columns[at][n]) for at in read))
        headings = {}
    dropped = {*totals, *headings, *lines}
    first = next((n for n, cell in enumerate(issued) if cell not in odd), 0)
    flat = table.select(kept := [n for n in range(len(issued)) if n not in dropped])
    flat.totals = _subtotals(table, totals, headings, parties)
    if absent and headings and min(headings) < first and _may_be_firms(table, headings.values()):
        party = _party_of_headings(table, absent)
        under = _under_headings(table, headings, totals, set(undated) - lines)
        flat.header = [*table.header, f"{_COLUMNS[party]} code", f"{_COLUMNS[party]} name"]
        flat.columns += [[under[n][part] for n in kept] for part in (0, 1)]
        notes.append(_("Each heading is the {party} of the rows under it.", party=word(party)))
    elif len(parties) == 1 and _stand_in(table, parties[0], headings, kept):
        under = _under_headings(table, headings, totals, set(undated) - lines)
        flat.columns[parties[0]] = [" ".join(under[n]).strip() for n in kept]
        notes.append(_("Each heading is the firm of the rows under it."))
    if dropped:
        shown = ", ".join(str(table.rows[n]) for n in sorted(dropped)[:10])
        shown = (
            _("{shown} and {count:,} more", shown=shown, count=len(dropped) - 10)
            if len(dropped) > 10
            else shown
        )
        notes.append(
            _("Rows that are no invoices, but totals, headings or lines: {shown}.", shown=shown)
        )
    return flat


def _stand_in(
    table: Table, at: int, headings: Mapping[int, tuple[str, str]], kept: list[int]
) -> bool:
    """Whether the firms' column has the headings, and nothing else."""
    blank = [is_blank(cell) for cell in table.columns[at]] if headings else []
    only = bool(headings) and all(blank[n] for n in kept) and not any(blank[n] for n in headings)
    return only and not _are_groups(headings.values())


def stated_date(table: Table, order: str | None) -> Day | None:
    """The day that the lines above the header say the report is as of."""
    lines = (_AS_OF.search(title[:MAX_TEXT]) for title in table.titles)
    days = {dates.read_date(found[1].strip(" ."), order) for found in lines if found}
    return day if len(days) == 1 and isinstance(day := days.pop(), int) else None


def _subtotals(
    table: Table,
    totals: Mapping[int, str | None],
    headings: Mapping[int, tuple[str, str]],
    parties: list[int],
) -> list[Subtotal]:
    """`Total overdue` is no sum of the rows above it, and `Total Birch Ltd` is."""
    names = {headers.folded(text) for each in headings.values() for text in (*each, " ".join(each))}
    names.update(headers.folded(str(c)[:MAX_ID]) for at in parties for c in set(table.columns[at]))
    found = {n: Subtotal(table.rows[n]) for n in (*headings, *totals)}
    for n, label in totals.items():
        cells = [column[n] for column in table.columns]
        last = n == len(table.rows) - 1 and all(is_blank(cells[at]) for at in parties)
        if label is None or label in names or _OF_ALL.fullmatch(label):
            found[n] = Subtotal(table.rows[n], cells, sure=label is not None or last)
    return [found[n] for n in sorted(found)]


def _is_rule(cell: object) -> bool:
    return not str(cell).strip("-=_* ")


def _words(row: Sequence[object]) -> list[str]:
    """Its cells that are neither amounts nor currencies."""
    texts = (
        str(c).strip() for c in row if not (is_blank(c) or isinstance(c, Broken) or _is_rule(c))
    )
    return [
        cell
        for cell in texts
        if not (amounts.split_amount(cell.rstrip("%")) or amounts.currencies_named(cell))
    ]


def _has_sums(row: Sequence[object]) -> bool:
    return any(isinstance(c, Broken) or amounts.split_amount(str(c).rstrip("%")) for c in row)


def _has_only_sums(row: Sequence[object], numbered: list[int], parties: list[int]) -> bool:
    rest = [cell for at, cell in enumerate(row) if at not in parties]
    return all(is_blank(row[at]) for at in numbered) and _has_sums(rest) and not _words(rest)


def _total_of(row: Sequence[object]) -> str | None:
    """Whose subtotal the row says that it is, which may be unsaid. None if it is silent."""
    if len(words := _words(row)) != 1 or not _has_sums(row):
        return None
    label = headers.folded(words[0][:MAX_ID])
    if before := TOTAL.match(label):
        return label[before.end() :].strip()
    if label.endswith(" total") or label.startswith(_NO_SUMS):
        return label.removesuffix(" total") if label.endswith(" total") else label
    return None


def _are_groups(headings: Collection[tuple[str, str]]) -> bool:
    """Whether they are ages, months, currencies, types or statuses."""

    def is_group(name: str) -> bool:
        words = " ".join(headers.unaccented(name).replace("\u2013", "-").split())
        return bool(
            _AGE.fullmatch(words := re.sub(r" \(\d+\)$", "", words))
            or _DAYS_LATE.search(words)
            or dates.is_date(f"1 {words}")
            or amounts.currencies_named(words)
            or read_kind(words) is not Kind.UNKNOWN
            or read_status(words) in (Status.OPEN, Status.PAID, Status.DISPUTED)
        )

    names = {" ".join(heading).strip() for heading in headings}
    return bool(names) and 2 * sum(map(is_group, names)) >= len(names)


def _may_be_firms(table: Table, headings: Collection[tuple[str, str]]) -> bool:
    """Not if a column that the reader doesn't know may have the firms."""
    titles = map(headers.folded, table.header)
    naming = any(re.search(A_PARTY, title) and re.search(NAME, title) for title in titles)
    return not (naming or _are_groups(headings))


def _heading(row: Sequence[object], numbered: Sequence[int]) -> tuple[str, str] | None:
    """A firm's code, which may be empty, and its name."""
    if any(len(str(cell)) > MAX_TEXT for cell in row):
        return None
    filled = [text for c in row if not _is_rule(c) and (text := _LABEL.sub("", str(c).strip()))]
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


def partner_by_title(table: Table) -> str | None:
    """The party that a report lists, if the lines above its header say so."""
    for lines in (table.titles[1:], table.titles):  # the first is often the firm's own name
        titles = headers.folded(" ".join(lines))
        if sides := [party for party, words in _SIDES.items() if re.search(words, titles)]:
            return sides[0] if len(sides) == 1 else None
    return None


def _party_of_headings(table: Table, absent: list[str]) -> str:
    if not (party := absent[0] if len(absent) == 1 else partner_by_title(table)):
        raise UnreadableError(
            _(
                "The rows stand under headings, and nothing says whether those are customers or "
                "suppliers. Name the firm whose report it is, with creditor=FIRM or debtor=FIRM."
            ).plainly(
                "The rows stand under headings, and nothing says whether those are customers or "
                "suppliers. Name the firm whose report it is below, as the creditor or the "
                "debtor."
            )
        )
    return party


def _under_headings(
    table: Table,
    headings: Mapping[int, tuple[str, str]],
    totals: Mapping[int, str | None],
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
        label = (totals.get(n) or "").removesuffix(" with sub customers")
        strange = label in names and label not in headers.folded(" ".join(firm))
        if strange or (fresh and n in headings):
            raise UnreadableError(
                _(
                    "By row {row} the headings stand on two levels, so it isn't sure which are "
                    "firms. Export the report with a column for the firm.",
                    row=table.rows[n],
                )
            )
        fresh = n in headings
        firm = headings.get(n, nobody) if n in undated else firm
        under.append(firm)
    return under
