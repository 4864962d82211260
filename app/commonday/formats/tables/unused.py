"""Amounts and currencies, in columns that no field reads, that could change what is owed."""

import re
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum, auto
from functools import partial

from commonday.formats.limits import Broken, Priced
from commonday.formats.tables import amounts, dates, headers
from commonday.formats.tables.columns import Columns, each, is_blank
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.money import DECIMALS


class _Holds(Enum):
    """What a column of numbers holds, as far as its header tells."""

    NO_MONEY = auto()
    LOCAL_COPY = auto()
    DEDUCTION = auto()
    BALANCE = auto()
    PART = auto()
    """It is in the total already, or beside the point."""
    MONEY = auto()


_WORDS = {
    _Holds.NO_MONEY: r"\b(days?|tagen?|zile|jours?|dias?|giorni|age|limit\w*|terms?|ref\w*|no|nr|"
    r"num\w*|id|code?|codigo|codice|rate|kurs|curs|taux|cambio|qty|quantit\w+|menge|cantitate|"
    r"cantidad|weight|hours|method|level|status|running|cumulative|score|version)\b|"
    r"\b(conditions|delai|due in|run|rating|order|items|anzahl|stunden|gewicht|poids|peso|heures|"
    r"horas|ore|greutate|aliquota|spese|(customer|account|supplier|vendor) balance)\b|"
    r"(referenz|datum|nummer|konto|limit|satz|stufe|tage|kurs|ziel)\b|^(date|data|fecha)\b|"
    r"\b(date|at|on|(?<!on )account)$",
    _Holds.LOCAL_COPY: r"\b(lcy|local|home|functional|reporting|base currency|hw|mw|hausw\w+)\b",
    _Holds.DEDUCTION: r"\b(paid|payments?|received|receipts?|credit\w*|debit notes?|"
    r"withh\w+|wht|retention|"
    r"retain\w+|deduct\w+|applied|allocated|writ\w+|prepa\w+|deposit|advance|settled|adjust\w+|"
    r"\w*zahlung\w*|\w*zahlt|haben|gutschrift\w*|einbehalt\w*|\w*abzug|achitat\w*|incas\w+|"
    r"platit\w*|avans|retinut\w*|regle\w*|payes?|acompte|avoirs?|retenue|encaiss\w+|pagad\w+|"
    r"cobrad\w+|retencion|irpf|anticipo|abon\w+|pagat\w+|acconto|ritenut\w+|avere)\b",
    _Holds.BALANCE: r"\b(balance|bal|open|due|remain\w*|outstanding|owing|owed|unpaid|left|"
    r"payable|to pay|offen\w*|\w*saldo|rest\w*|zahlen|zahlbetrag|sold|solde|a payer|pendiente|"
    r"a pagar|residu\w+|da pagare|a pagare|de plata)\b",
    _Holds.PART: r"\b(net|nett?o\w*|ht|vat|tax\w*|gst|tva|iva|mwst|ust|\w*steuer\w*|imponib\w+|"
    r"imposta|impuestos?|base|baza|sub ?total|zwischensumme|excl?|price|pret|\w*preis|prix|precio|"
    r"prezzo|discount|skonto\w*|rabatt\w*|remise|escompte|descuento|sconto|reducere|freight|"
    r"shipping|fracht|versand\w*|transport\w*|costs?|margin|profit|commission|fees?|rounding|"
    r"origin\w+|goods|warenwert|bollo|unit|line|percent\w*|"
    r"cuota|recargo|frais|port[eo]?s?|trasporto|provision|comisi?on|provvigione|marge\w*|adaos|"
    r"account|cont|compte|cuenta|conto|year|period\w*)\b",
    _Holds.MONEY: r"\b(amount|amt|value|sum|suma|valoare\w*|\w*betrag|\w*summe|montant|importe|"
    r"monto|importo|total\w*|cents|debit)\b",
}
_CURRENCY = re.compile(
    r"currenc|\bc(cy|urr?)\b|wa?e?hrung|\bw(kz|hg)\b|"
    r"moned|valut|devise|divisa"
)
_SIGNS = {*DECIMALS, "€", "£", "$"}
_WELL_KNOWN = re.compile("(?i)euros?|eur|usd|gbp|chf|ron|lei|pln|sek|nok|dkk|czk|huf|jpy|cad|aud")
_NET = re.compile(r"sub ?total|nett?o?( amount|betrag)?|(base )?imponib[il]+e|base|(total )?ht")
_TAX = re.compile(r"\b(vat|tax\w*|gst|tva|iva|mwst|ust|\w*steuer\w*|btw|moms)\b")
_MOST_VAT = 128
"""The most that a total is of its net amount, in percent."""


def currency_columns(columns: Columns) -> list[int]:
    """Those whose cells are currencies, whatever they are called."""
    found = []
    for n in columns.unused():
        cells = columns.table.columns[n]
        first = next((cell for cell in cells if not is_blank(cell)), None)
        titled = _CURRENCY.search(headers.folded(columns.table.header[n]))
        if not (titled or _is_currency(str(first))):
            continue
        signs = {str(cell) for cell in set(cells) if not is_blank(cell)}
        if any(map(amounts.currencies_named, signs)) if titled else all(map(_is_currency, signs)):
            found.append(n)
    return found


def _is_currency(cell: str) -> bool:
    """`FR` and `all` are more likely a country and a word."""
    return cell.strip() in _SIGNS or bool(_WELL_KNOWN.fullmatch(cell.strip()))


def title_words(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    spaced = re.sub(r"(?i)\bmw st\b", "mwst", re.sub(r"\b(\w)\.(?=\w\b)", r"\1", spaced))
    return headers.folded(spaced.replace("%", " percent ").replace("#", " no "))


def is_deduction(title: str, cells: Sequence[object]) -> bool:
    return _holds(title, (), True) is _Holds.DEDUCTION and not _has_dates(cells)


def _has_dates(cells: Sequence[object]) -> bool:
    texts = (cell for cell in cells if isinstance(cell, str) and cell[7:] and not cell.isdigit())
    return dates.is_date(next(texts, None))


def _holds(title: str, cells: Sequence[object], plain: bool) -> _Holds:
    # These name money, though each has a word that alone doesn't.
    words = re.sub(r"\b(to date|(?<=balance )(at|as of) date)\b", "", title_words(title))
    if named := next((kind for kind, known in _WORDS.items() if re.search(known, words)), None):
        return named
    if plain:
        return _Holds.NO_MONEY
    priced = headers.currency_in(title) or any(map(_looks_like_money, set(cells)))
    return _Holds.MONEY if priced else _Holds.NO_MONEY


def _looks_like_money(cell: object) -> bool:
    if isinstance(cell, Decimal):
        return cell != cell.to_integral_value()
    parts = amounts.split_amount(cell) if isinstance(cell, str) else None
    decimals = parts and re.fullmatch(r"(\d+|[\d.,' ]+\d{3})[.,]\d\d?", parts[1])
    return isinstance(cell, Priced) or bool(parts and (parts[2] or decimals))


def question_amounts(
    columns: Columns,
    totals: Sequence[int],
    paid: Sequence[int],
    places: int,
    mark: str | None,
) -> None:
    """Doubt each row whose debt such a column could lower. For a table that gives no balance."""
    for n in columns.unused():
        title, cells = columns.table.header[n], columns.table.columns[n]
        holds = _holds(title, cells, columns.plain)
        if holds is _Holds.LOCAL_COPY:
            rest = re.sub(_WORDS[holds], "", headers.folded(title))
            holds = _holds(rest, (), True)
            holds = _Holds.PART if holds is _Holds.MONEY else holds
        if holds in (_Holds.NO_MONEY, _Holds.PART) or _has_dates(cells):
            continue
        scale = 0 if "cents" in title.casefold() else places
        values = each(cells, partial(_value, places=scale, mark=mark))
        if holds is _Holds.MONEY and 2 * values.count(None) > len(values) + sum(
            map(is_blank, cells)
        ):
            continue  # it is text, with a number here and there
        net = holds is _Holds.MONEY and headers.field_named(title) in headers.AMOUNTS
        before = _net_and_tax(columns, places, mark) if holds is _Holds.DEDUCTION else []
        doubt = HoldReason(Topic.COLUMN, title or f"column {n + 1}")
        for row, value in enumerate(values):
            total = abs(totals[row])
            if value is None or paid[row] >= total:
                continue
            harmless = (
                (holds is _Holds.DEDUCTION and value in (0, paid[row]))
                or (before and before[row] == total + value)  # it is off the total already
                or (holds is _Holds.BALANCE and value == total - paid[row])
                or (net and value <= total and 100 * total <= _MOST_VAT * value)
            )
            if not harmless:
                columns.doubts[row].append(doubt)


def _net_and_tax(columns: Columns, places: int, mark: str | None) -> list[int]:
    """Each row's sum of the two, if each has one column."""
    titles = {n: columns.table.header[n] for n in columns.unused()}
    nets = [n for n, title in titles.items() if _NET.fullmatch(title_words(title))]
    taxes = [n for n, title in titles.items() if _TAX.fullmatch(title_words(title))]
    if len(nets) != 1 or len(taxes) != 1:
        return []
    read = partial(_value, places=places, mark=mark)
    both = (each(columns.table.columns[n], read) for n in (*nets, *taxes))
    return [(net or 0) + (tax or 0) for net, tax in zip(*both, strict=True)]


def _value(cell: object, places: int, mark: str | None) -> int | None:
    """None for what is no amount, and -1 for one that can't be read."""
    if isinstance(cell, Broken):
        return -1
    if is_blank(cell) or not amounts.split_amount(str(cell)):
        return None
    found = amounts.read_amount(cell, places, mark, zero=True, signed=True)
    return abs(found) if isinstance(found, int) else -1


def is_tax(title: str) -> bool:
    return bool(_TAX.search(title_words(title)))
