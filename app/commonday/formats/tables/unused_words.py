"""Words and marks, in columns that no field reads, that could change what is owed."""

import re
from collections.abc import Container
from itertools import islice

from commonday.formats.tables import headers, statuses
from commonday.formats.tables.columns import Columns, is_blank
from commonday.formats.tables.kinds import Kind, read_side
from commonday.formats.tables.statuses import Status
from commonday.formats.tables.unused import title_words
from commonday.kernel.hold_reasons import HoldReason, Topic

_PAID_ON = re.compile(
    r"(fully )?paid( on| at)?( date)?|date paid|clearing (date|doc\w*)|ausgleichs(datum|beleg)|"
    r"ausgeglichen am|date cleared|cleared (on|date)|zahlungseingang( am)?|date d encaissement|"
    r"lettrage|lettre|matching( number| no)?|ausgleich|ausgl|"
    r"bezahlt am|(paye|regle)e? le|(pagad|cobrad)[ao] el|pagat[ao] il|data (achitarii|incasarii)"
)
_PAYMENT_DATE = re.compile(
    r"payment date|date (of payment|de paiement|de reglement)|zahl(ungs)?datum|"
    r"fecha (de )?(pago|cobro)|data (di )?(pagamento|incasso|platii)"
)
_TELLING = re.compile(
    rf"{statuses.NOT_YET_A_DEBT}|(\w+ )?credit (note|memo|invoice)|"
    r"gutschrift|avoir|abono|storn\w+|(gutschrift zu|avoir sur|abono de|credit note for) .*|"
    r"(paid|bezahlt|payee?|pagad[ao]|pagat[ao])( (on|am|le|el|il))? \d\d? \d[\d ]*|"
    r"nota (de |di )?credit\w*|void(ed)?|cancell?ed|ann?ul\w{2,4}|written off|factored|paid|"
    r"bezahlt|(credit )?card|.*\b(direct debit|\w*lastschrift|prelevement|ri ?ba|domiciliacion)\b.*"
)
_STOPS = re.compile(
    r"\b(block\w*|hold|held|stop\w*|frozen|suspen\w+|\w*sperr\w*|bloq\w+|blocc?a\w+|blocco|disput\w+|"
    r"quer(y|ied)|litig\w+|reklam\w+|contest\w+|factor(ing|ed)|assigned to|ceded|abgetreten|"
    r"abtretung|cessione?|cesion|pledged|writ\w+ off|write off|reversed|storn\w+|void\w*|cancel\w*|"
    r"inkasso|insolv\w+|bankrupt\w*|mandate?|mandatsref\w*|direct debit|autopay|lastschrift|"
    r"bankeinzug|remesa|sp(ecial)? g l|sonderhauptbuch\w*|shb)\b"
)
"""Titles under which any mark may mean that the row is not to be paid as it stands."""
_STOPS_NOTHING = re.compile(r"dunning|mahn|remind|credit (hold|block|stop)|deliver|liefer|order")
_HARMLESS_FLAG = re.compile(
    r"sent|print|mail|export|import|post|approv|book|attach|tax|vat|due|late|recurr|active|valid|"
    r"view|electronic|paper|remind|dunn|deliver|ship|confirm|sync|intercompany|versend|versand|"
    r"druck|gebucht|fallig|mahn|envo|envia|invia|contabili|comptabili|freige|festgeschr|"
    r"descri|beschreib|text|memo$|comment|detail|libelle|concepto|ref"
)
_OF_PAYMENT = re.compile(r"paid|payment|zahlt|paye|pagad|pagat|cobrad|achitat|platit")
_NAMES_A_FLAG = re.compile(r"^(is|has|ist|est|es) |credit|gutschrift|return|refund|avoir|abono")


def flag_columns(columns: Columns) -> list[int]:
    """Those such as `Void` or `Factored`, whose yes is a status."""
    forbidding = (Status.CANCELLED, Status.NO_DEBT, Status.COLLECTED, Status.DISPUTED, Status.PAID)
    return [
        n
        for n in columns.unused()
        if statuses.read_status(re.sub(r"(?i)^is[ _]?", "", columns.table.header[n])) in forbidding
        and None not in map(statuses.yes_or_no, set(columns.table.columns[n]))
    ]


def question_words(columns: Columns, says_what_is_due: bool, dated: Container[int]) -> None:
    """Doubt a row that may be paid, a credit or no debt, by a column that is not understood.

    That a row was paid is no news if its day of payment is known, as for those `dated`.
    """
    # A payment date may be a planned one, so it counts only if nothing else says what is paid.
    titles = map(headers.folded, columns.table.header)
    untold = "status" not in columns.fields and not any(map(_PAID_ON.fullmatch, titles))
    for n in (*columns.unused(), *columns.fields.get("source", ())):
        title, cells = columns.table.header[n], columns.table.columns[n]
        different, words = set(cells), title_words(title)
        when = (untold and _PAYMENT_DATE.fullmatch(words)) or _PAID_ON.fullmatch(
            headers.folded(title)
        )
        if when:
            told = says_what_is_due or "paid" in columns.fields
            marked = [] if told else [c for c in different if str(c or "").strip(" -0.")]
        elif _STOPS.search(words) and not _STOPS_NOTHING.search(words):
            marked = list(filter(statuses.is_mark, different))
        else:
            marked = _flagged(words, different) or _on_the_credit_side(columns, different)
        doubts = dict.fromkeys(marked, HoldReason(Topic.COLUMN, title)) or _telling(different)
        for row, cell in enumerate(cells) if doubts else ():
            if cell in doubts and not (row in dated and (when or _says_paid(cell))):
                columns.doubts[row].append(doubts[cell])


def _says_paid(cell: object) -> bool:
    return statuses.read_status(str(cell)) is Status.PAID


def _flagged(title: str, cells: set[object]) -> list[object]:
    """The yeses of a column of yes and no. Ones and zeros may be any figures."""
    harmless = _HARMLESS_FLAG.search(title) and not re.search("credit|refund", title)
    if len(cells) > 6 or harmless or headers.may_be_flag(title):
        return []
    said = {cell: statuses.yes_or_no(cell) for cell in cells}
    worded = _NAMES_A_FLAG.search(title) or any(str(cell).strip().isalpha() for cell in cells)
    mostly = 2 * sum(yes is None for yes in said.values()) <= len(said) > 0
    short = all(len(str(cell)) < 7 for cell in cells)
    return [cell for cell, yes in said.items() if yes] if worded and mostly and short else []


def _on_the_credit_side(columns: Columns, cells: set[object]) -> list[object]:
    """In a column that has marks for debit and credit, and nothing else."""
    receivable = "debtor" in columns.fields
    sides = {c: read_side(str(c)[:9], receivable) for c in islice(cells, 5) if not is_blank(c)}
    if len(cells) > 4 or set(sides.values()) != {Kind.INVOICE, Kind.CREDIT_NOTE}:
        return []
    return [cell for cell, kind in sides.items() if kind is Kind.CREDIT_NOTE]


def _telling(cells: set[object]) -> dict[object, HoldReason]:
    """In a column of statuses, that is any word that is no open one."""
    short = [c for c in cells if isinstance(c, str) and 3 < len(c) < 40 and c[0].isalpha()]
    said = {c: statuses.read_status(c) for c in short} if len(cells) <= 12 else {}
    of_payment = any(_OF_PAYMENT.search(headers.folded(cell)) for cell in said)
    known = sum(status is not Status.UNKNOWN for status in said.values())
    if not (of_payment and 2 * known >= len(said)):
        said = {}
    return {
        cell: HoldReason(Topic.STATUS, cell.strip())
        for cell in short
        if _TELLING.fullmatch(headers.folded(cell))
        or said.get(cell, Status.OPEN) not in (Status.OPEN, Status.VALIDATED)
    }
