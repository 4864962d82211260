"""A firm's journal as plain CSV, and as a DATEV batch of postings (EXTF 700, Buchungsstapel)."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from anyascii import anyascii

from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.events import ChartStated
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


def as_datev(journal: Journal, chart: ChartStated | None, now: datetime) -> bytes:
    """A DATEV row has two accounts, so each line is posted against the clearing account."""
    if not (chart and chart.datev and chart.clearing):
        raise ConflictError(
            "DATEV needs the consultant's and the client's number, and a clearing account. "
            "State the firm's accounts first, with PUT /chart."
        )
    lines = [(entry, line) for entry in journal.entries for line in entry.lines]
    _check_accounts(chart.clearing, [line for _, line in lines])
    days = [_date(journal, entry) for entry in journal.entries]
    days = days or [journal.end or journal.start or f"{now:%F}"]
    first, last = journal.start or min(days), journal.end or max(days)
    starts = chart.datev.fiscal_year_starts
    year, other = (int(day[:4]) - (day[5:] < starts) for day in (first, last))
    if year != other:
        raise RefusalError(
            f"A DATEV batch holds one fiscal year, and the next starts on {year + 1}-{starts}. "
            "Choose a period within one."
        )
    rows = [row for entry, line in lines for row in _rows(entry, line, chart.clearing, journal)]
    if len(rows) > _MOST_ROWS:
        raise RefusalError(f"A DATEV batch holds {_MOST_ROWS:,} postings. Choose a shorter period.")
    dates = [day.replace("-", "") for day in (f"{year}-{starts}", first, last)]
    header = [
        *('"EXTF"', 700, 21, '"Buchungsstapel"', 9, f"{now:%Y%m%d%H%M%S}000", "", '"CD"'),
        *('"Commonday"', '""', chart.datev.consultant, chart.datev.client, dates[0]),
        *(len(chart.clearing), dates[1], dates[2], _text(f"Commonday {journal.ledger}", 30), '""'),
        *(1, 0, 0, f'"{journal.currency}"', "", '""', "", "", '""', "", "", '""', '""'),
    ]
    text = "".join(f"{row}\r\n" for row in (";".join(map(str, header)), _NAMES, *rows))
    return text.encode("cp1252")


def _check_accounts(clearing: str, lines: Sequence[JournalLine]) -> None:
    if not re.fullmatch(r"[0-9]{4,8}", clearing):
        raise ConflictError(
            f"For DATEV the clearing account has 4 to 8 digits, as all the firm's general ledger "
            f"accounts have, and {quoted(clearing)} has not. Correct the firm's accounts."
        )
    fitting = re.compile(f"[0-9]{{1,{len(clearing) + 1}}}")
    lacking = {
        f"{quoted(x.counterparty)} ({x.side})" for x in lines if not fitting.fullmatch(x.account)
    }
    if lacking:
        raise ConflictError(
            f"DATEV needs an account of up to {len(clearing) + 1} digits for "
            f"{', '.join(sorted(lacking)[:10])}. Add it to the firm's accounts, or give one for "
            "all other partners."
        )


def _text(text: str, most: int) -> str:
    """It starts with our own word, so no spreadsheet takes it for a formula."""
    known = "".join(c if c.encode("cp1252", "ignore") else anyascii(c) for c in text)
    return '"' + known[:most].replace('"', '""') + '"'


def _rows(entry: JournalEntry, line: JournalLine, clearing: str, journal: Journal) -> list[str]:
    if DECIMALS[journal.currency] > 2:
        raise ConflictError(f"DATEV takes two decimals, and {journal.currency} has more. Use CSV.")
    # DATEV closes an open item by this field, which takes few characters.
    number = re.sub(r"[^A-Za-z0-9$&%*+/-]", "", anyascii(line.number)).lstrip("+-")[:36]
    text = _text(f"{_GERMAN[entry.kind]} {entry.operation} {line.counterparty}", 60)
    cents, day, rows = line.debit_cents or line.credit_cents, _date(journal, entry), []
    for start in range(0, cents, _MOST_CENTS):
        amount = major_units(min(_MOST_CENTS, cents - start), journal.currency).replace(".", ",")
        fields = [amount, '"S"' if line.debit_cents else '"H"', f'"{journal.currency}"', "", ""]
        fields += ['""', line.account, clearing, '""', day[8:] + day[5:7]]
        fields += [f'"{number}"', '""', "", text]
        # Left empty, this field would lock the batch as it is imported.
        fields += ["0" if name == "Festschreibung" else "" for name in _COLUMNS[len(fields) :]]
        rows.append(";".join(fields))
    return rows
