"""Find the roster in a file, and what each of its columns holds."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from commonday.formats import limits
from commonday.formats.containers import Unpacker
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.formats.tables import table
from commonday.formats.tables.encodings import decode
from commonday.formats.tables.exports.ageing import TOTAL
from commonday.formats.tables.headers import folded, run_together
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word

MAX_BYTES, MAX_ROWS = 16 * 2**20, 10_000
_TITLE_ROWS = 40
_PLACES = {
    "street": "address postaladdress address1 address2 street adresse anschrift strasse adresa "
    "direccion indirizzo rue calle ulica",
    "building": "housenumber houseno buildingnumber buildingno hausnummer hausnr",
    "postcode": "postcode postalcode zip zipcode plz postleitzahl codepostal codigopostal cap "
    "codpostal kodpocztowy",
    "town": "city town ort stadt oras localitate ville ciudad localidad poblacion citta comune "
    "miasto miejscowosc",
    "country": "country countrycode land tara pays pais paese nazione kraj",
}
_PARTS = {title: part for part, titles in _PLACES.items() for title in titles.split()}
_TITLES = {
    "id": """id firmid companyid vat vatno vatnumber vatid taxid taxno taxnumber code firmcode cui
        cif codfiscal ustid ustidnr partitaiva piva nip nif siren tva numerodetva""",
    "firm": "firm company firma societe empresa azienda",
    "name": "name firmname companyname legalname firmenname denumire nume nom raisonsociale "
    "nombre razonsocial ragionesociale nazwa",
    "email": "email emails mail emailaddress emailaddresses contactemail emailadresse "
    "adresseemail adresadeemail courriel correo",
    "address": " ".join(_PARTS),
    "iban": "iban account bankaccount accountnumber konto cont contbancar",
    "bic": "bic swift swiftcode bicswift swiftbic",
    "mandate": "mandate mandat mandato",
    "takes_part": "takespart",
    "accepts_redirects": "acceptsredirects",
    "accepts_overdue": "acceptsoverdue",
    "max_acceleration_days": "maxaccelerationdays",
    "max_exposure": "maxexposure",
    "max_exposure_cents": "maxexposurecents",
    "pay_only": "payonly",
    "never_pay": "neverpay",
    "paid_only_by": "paidonlyby",
    "never_paid_by": "neverpaidby",
}
_FIELDS = {title: field for field, titles in _TITLES.items() for title in titles.split()}
_MAY_REPEAT = ("address", "email")
Row = Sequence[object]


class Grid(Struct, frozen=True):
    header: list[str]
    columns: dict[str, list[int]]
    rows: list[tuple[int, Row]]
    """Each with its number, as its author sees it."""

    @property
    def unused(self) -> list[str]:
        used = {n for places in self.columns.values() for n in places}
        return [title for n, title in enumerate(self.header) if title and n not in used]


def _named(row: Row) -> list[str | None]:
    return [_FIELDS.get(run_together(str(cell)[:60])) for cell in row[: limits.MAX_COLUMNS]]


def _header(rows: Sequence[Row]) -> tuple[int, int]:
    """How many fields the likeliest header names, and minus its place."""
    scores = [(len(set(_named(row)) - {None}), -n) for n, row in enumerate(rows[:_TITLE_ROWS])]
    return max(scores, default=(0, 0))


def _is_total(row: Row) -> bool:
    """Such a word, and nothing else but figures. A firm called Total has a name or an address."""
    words = [folded(str(cell)[: limits.MAX_ID]) for cell in row if any(map(str.isalpha, str(cell)))]
    return len(words) == 1 and bool(TOTAL.fullmatch(words[0]))


def _sheets(data: bytes) -> Iterator[Sequence[Row]]:
    for _rest, kind, body in Unpacker(4 * MAX_BYTES).unpack(data):
        if kind == "workbook":
            from commonday.formats.binary import sheets

            yield from (sheet.rows for sheet in sheets(body).values())
        elif kind == "text" and (text := decode(body, None)[0].lstrip("\ufeff")).strip():
            text, delimiters = table.tidied(text)
            if text.count("\n") > 4 * MAX_ROWS:
                raise TooLargeError(_("rows"), MAX_ROWS)
            head = text[:65_536].replace('"', "").split("\n")[:_TITLE_ROWS]
            best = max(delimiters, key=lambda by: _header([line.split(by) for line in head])[0])
            yield list(table.split(text, best))


def find(data: bytes) -> Grid:
    if len(data) > MAX_BYTES:
        raise TooLargeError(_("bytes"), MAX_BYTES)
    found = [rows for rows in _sheets(data) if _header(rows)[0] > 1]
    if len(found) != 1:
        raise UnreadableError(
            _("The file has several lists of firms. Send one at a time.")
            if found
            else _(
                "No list of firms was found. Send CSV or a workbook, with a header like: Id, "
                "Name, Email, Address, IBAN, BIC, Mandate."
            )
        )
    [rows] = found
    at = -_header(rows)[1]
    header = [str(cell).strip() for cell in rows[at]]
    body = [
        (number, row)
        for number, row in enumerate(rows[at + 1 :], at + 2)
        if any(str(cell).strip() for cell in row) and row != rows[at] and not _is_total(row)
    ]
    if len(body) > MAX_ROWS:
        raise TooLargeError(_("rows"), MAX_ROWS)
    return Grid(header, _columns(header), body)


def _columns(header: list[str]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    fields = _named(header)
    for n, field in enumerate(fields):
        if field == "firm":
            field = "name" if "id" in fields else "id"
        if field and field in columns and field not in _MAY_REPEAT:
            raise UnreadableError(
                _(
                    "The columns {title} and {other_title} could both be the {field}. Rename or "
                    "remove one.",
                    title=quoted(header[columns[field][0]]),
                    other_title=quoted(header[n]),
                    field=word(field),
                )
            )
        if field:
            columns.setdefault(field, []).append(n)
        if field == "address":
            columns.setdefault(_PARTS[run_together(header[n][:60])], []).append(n)
    if "id" not in columns and "name" not in columns:
        raise UnreadableError(_("No column names the firm. Add one called Id, or Name."))
    return columns
