"""A firm's journal as plain CSV, and as a DATEV batch of postings (EXTF 700, Buchungsstapel)."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from anyascii import anyascii

from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.events import ChartStated
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS, major_units
from commonday.kernel.refusals import ConflictError, RefusalError, quoted
from commonday.kernel.reports.booked import Dates
from commonday.kernel.reports.journal import EntryKind, Journal, JournalEntry, JournalLine

_GERMAN = {
    EntryKind.SET_OFF: "Verrechnung",
    EntryKind.REDIRECT: "Zahlungsanweisung",
    EntryKind.REVERSAL: "Storno Anweisung",
}


def _pairs(title: str, count: int) -> str:
    return "".join(f"{title} - Art {n};{title} - Inhalt {n};" for n in range(1, count + 1))


# The fields of version 9 of the format. They count by position, and only the first 14 are used.
_NAMES = (
    "Umsatz (ohne Soll/Haben-Kz);Soll/Haben-Kennzeichen;WKZ Umsatz;Kurs;Basis-Umsatz;"
    "WKZ Basis-Umsatz;Konto;Gegenkonto (ohne BU-Schlüssel);BU-Schlüssel;Belegdatum;Belegfeld 1;"
    "Belegfeld 2;Skonto;Buchungstext;Postensperre;Diverse Adressnummer;Geschäftspartnerbank;"
    f"Sachverhalt;Zinssperre;Beleglink;{_pairs('Beleginfo', 8)}KOST1 - Kostenstelle;"
    "KOST2 - Kostenstelle;Kost-Menge;EU-Land u. UStID;EU-Steuersatz;Abw. Versteuerungsart;"
    "Sachverhalt L+L;Funktionsergänzung L+L;BU 49 Hauptfunktionstyp;BU 49 Hauptfunktionsnummer;"
    f"BU 49 Funktionsergänzung;{_pairs('Zusatzinformation', 20)}Stück;Gewicht;Zahlweise;"
    "Forderungsart;Veranlagungsjahr;Zugeordnete Fälligkeit;Skontotyp;Auftragsnummer;Buchungstyp;"
    "USt-Schlüssel (Anzahlungen);EU-Land (Anzahlungen);Sachverhalt L+L (Anzahlungen);"
    "EU-Steuersatz (Anzahlungen);Erlöskonto (Anzahlungen);Herkunft-Kz;Buchungs GUID;KOST-Datum;"
    "SEPA-Mandatsreferenz;Skontosperre;Gesellschaftername;Beteiligtennummer;Identifikationsnummer;"
    "Zeichnernummer;Postensperre bis;Bezeichnung SoBil-Sachverhalt;Kennzeichen SoBil-Buchung;"
    "Festschreibung;Leistungsdatum;Datum Zuord. Steuerperiode;Fälligkeit;Generalumkehr (GU);"
    "Steuersatz;Land"
)
_COLUMNS = _NAMES.split(";")
_MOST_ROWS, _MOST_CENTS = 99_999, 9_999_999_999_99


def _date(journal: Journal, entry: JournalEntry) -> str:
    return entry.value_date if journal.dates is Dates.VALUE else entry.day


def as_csv(journal: Journal, both_dates: bool = False) -> bytes:
    def amount(cents: int) -> Decimal | None:
        return Decimal(major_units(cents, journal.currency)) if cents else None

    header = ["Entry", "Date", "Account", "Debit", "Credit", "Currency", "Counterparty"]
    header += ["Document", "Text", "Invoice", "Instruction", "Operation"]
    header += ["Value date", "Booked on", "Late", "Bank reference"] if both_dates else []
    rows = [
        (
            *(entry.id, _date(journal, entry), line.account, amount(line.debit_cents)),
            *(amount(line.credit_cents), journal.currency, line.counterparty, line.number),
            *(entry.description, line.invoice, line.instruction, entry.operation),
            *(entry.value_date, entry.day, "late" if entry.late else None, entry.bank_reference),
        )[: len(header)]
        for entry in journal.entries
        for line in entry.lines
    ]
    return to_csv([header, *rows])


def as_datev(
    journal: Journal, chart: ChartStated | None, now: datetime, rate: Decimal | None
) -> bytes:
    """A DATEV row has two accounts, so each line is posted against the clearing account.

    The `rate` is what a euro costs. It is 1 for books that are kept in the ledger's currency.
    """
    if not (chart and chart.datev and chart.clearing):
        raise ConflictError(
            _(
                "DATEV needs the consultant's and the client's number, and a clearing account. "
                "State the firm's accounts first, with PUT /chart."
            ).plainly(
                "DATEV needs the consultant's and the client's number, and a clearing account. "
                "Enter the firm's accounts first."
            )
        )
    if DECIMALS[currency := journal.currency] > 2:
        raise ConflictError(
            _("DATEV takes two decimals, and {currency} has more. Use CSV.", currency=currency)
        )
    if currency != "EUR" and not rate:
        raise RefusalError(
            _(
                "DATEV needs a rate for amounts in {currency}. Give what a euro costs, as in "
                "rate=1.0845, or rate=1 if your books are kept in {currency}.",
                currency=currency,
            ).plainly(
                "DATEV needs a rate for amounts in {currency}. Give what a euro costs, or 1 if "
                "your books are kept in {currency}."
            )
        )
    rate = None if currency == "EUR" or rate == 1 else rate
    _check_accounts(chart.clearing, [line for entry in journal.entries for line in entry.lines])
    days = [_date(journal, entry) for entry in journal.entries]
    days = days or [journal.end or journal.start or f"{now:%F}"]
    first, last = journal.start or min(days), journal.end or max(days)
    starts = chart.datev.fiscal_year_starts
    year, other = (int(day[:4]) - (day[5:] < starts) for day in (first, last))
    if year != other:
        raise RefusalError(
            _(
                "A DATEV batch holds one fiscal year, and the next starts on {year}-{starts}. "
                "Choose a period within one.",
                year=year + 1,
                starts=starts,
            ).plainly(
                "A DATEV file holds one fiscal year. Choose a first and a last day within one."
            )
        )
    rows = [row for entry in journal.entries for row in _rows(entry, chart.clearing, journal, rate)]
    if len(rows) > _MOST_ROWS:
        raise RefusalError(
            _(
                "A DATEV batch holds {most_rows:,} postings. Choose a shorter period.",
                most_rows=_MOST_ROWS,
            )
        )
    dates = [day.replace("-", "") for day in (f"{year}-{starts}", first, last)]
    header = [
        *('"EXTF"', 700, 21, '"Buchungsstapel"', 9, f"{now:%Y%m%d%H%M%S}000", "", '"CD"'),
        *('"Commonday"', '""', chart.datev.consultant, chart.datev.client, dates[0]),
        *(len(chart.clearing), dates[1], dates[2], _text(f"Commonday {journal.ledger}", 30), '""'),
        *(
            1,
            0,
            0,
            '"EUR"' if rate else f'"{currency}"',
            "",
            '""',
            "",
            "",
            '""',
            "",
            "",
            '""',
            '""',
        ),
    ]
    text = "".join(f"{row}\r\n" for row in (";".join(map(str, header)), _NAMES, *rows))
    return text.encode("cp1252")


def _check_accounts(clearing: str, lines: Sequence[JournalLine]) -> None:
    if not re.fullmatch(r"[0-9]{4,8}", clearing):
        raise ConflictError(
            _(
                "For DATEV the clearing account has 4 to 8 digits, as all the firm's general "
                "ledger accounts have, and {clearing} has not. Correct the firm's accounts.",
                clearing=quoted(clearing),
            )
        )
    fitting = re.compile(f"[0-9]{{1,{len(clearing) + 1}}}")
    lacking = {
        f"{quoted(x.counterparty)} ({x.side})" for x in lines if not fitting.fullmatch(x.account)
    }
    if lacking:
        raise ConflictError(
            _(
                "DATEV needs an account of up to {count} digits for {lacking}. Add it to the "
                "firm's accounts, or give one for all other partners.",
                count=len(clearing) + 1,
                lacking=", ".join(sorted(lacking)[:10]),
            )
        )


def _text(text: str, most: int) -> str:
    """It starts with our own word, so no spreadsheet takes it for a formula."""
    known = "".join(c if c.encode("cp1252", "ignore") else anyascii(c) for c in text)
    return '"' + known[:most].replace('"', '""') + '"'


def _amount(hundredths: int) -> str:
    return major_units(hundredths, "EUR").replace(".", ",")


def _rows(
    entry: JournalEntry, clearing: str, journal: Journal, rate: Decimal | None
) -> Iterator[str]:
    day, scale = _date(journal, entry), 10 ** (2 - DECIMALS[journal.currency])
    most = int(_MOST_CENTS * rate) - 1 if rate and rate < 1 else _MOST_CENTS
    posted = {True: 0, False: 0}
    for line in entry.lines:
        # DATEV closes an open item by this field, which takes few characters.
        number = re.sub(r"[^A-Za-z0-9$&%*+/-]", "", anyascii(line.number)).lstrip("+-")[:36]
        text = _text(f"{_GERMAN[entry.kind]} {entry.operation} {line.counterparty}", 60)
        cents, debit = (line.debit_cents or line.credit_cents) * scale, bool(line.debit_cents)
        for start in range(0, cents, most):
            part, converted = min(most, cents - start), ["", "", '""']
            if rate:  # each side's sum is rounded, so that the entry balances in euros too
                before, after = (
                    round(Fraction(posted[debit] + n) / Fraction(rate)) for n in (0, part)
                )
                converted = [f"{rate:.6f}".replace(".", ","), _amount(after - before), '"EUR"']
            posted[debit] += part
            fields = [_amount(part), '"S"' if debit else '"H"', f'"{journal.currency}"', *converted]
            fields += [line.account, clearing, '""', day[8:] + day[5:7]]
            fields += [f'"{number}"', '""', "", text]
            # Left empty, this field would lock the batch as it is imported.
            fields += ["0" if name == "Festschreibung" else "" for name in _COLUMNS[len(fields) :]]
            yield ";".join(fields)
