"""Read each row of a roster. A cell that is not understood refuses its row: nothing is guessed."""

import re

import msgspec
from msgspec import Struct

from commonday.formats import emails, limits
from commonday.formats.bank import accounts, postal_addresses
from commonday.formats.limits import Fault
from commonday.formats.parties import is_placeholder, read_name, read_text
from commonday.formats.roster.columns import Grid, Row
from commonday.formats.tables import amounts
from commonday.formats.tables.headers import folded
from commonday.kernel.events import PostalAddress
from commonday.kernel.firms.register import MandateTerms
from commonday.kernel.joining.stances import Stance
from commonday.kernel.messages import Joined, _
from commonday.kernel.money import DECIMALS, MAX_CENTS
from commonday.kernel.refusals import RefusalError, quoted
from commonday.kernel.words import word

_YES, _NO = "yes y true 1 x ja da oui si tak", "no n false 0 nein nu non nie"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_STANCES = {stance.value: stance for stance in Stance} | {
    word: Stance.ALL if flag else Stance.NONE for word, flag in _FLAGS.items()
}
_LISTS = ("pay_only", "never_pay", "paid_only_by", "never_paid_by")
_LONGEST = 20 * limits.MAX_TEXT
_BETWEEN_MAILBOXES = re.compile(r"[;,]|\s(?=[^@\s]{1,254}@[^>\s]{1,254}(?:\s|$))")


class Listed(Struct, frozen=True, kw_only=True):
    row: int
    firm: str
    emails: list[str] = []
    name: str | None = None
    address: str | None = None
    postal_address: PostalAddress | None = None
    note: str = ""
    """Why its address is kept only as a line."""
    iban: str | None = None
    bic: str | None = None
    stance: Stance | None = None
    terms: MandateTerms = MandateTerms()


class BadRow(Struct, frozen=True):
    row: int
    reason: str
    message: str


class _Cells:
    def __init__(self, grid: Grid, row: Row) -> None:
        self.grid, self.row = grid, row

    def raw(self, field: str) -> list[object]:
        return [self.row[n] for n in self.grid.columns.get(field, ()) if n < len(self.row)]

    def each(self, field: str, limit: int = _LONGEST) -> list[str]:
        lines = [_one_line(cell) if isinstance(cell, str) else cell for cell in self.raw(field)]
        return list(filter(None, (_checked(field, read_text(cell, limit)) for cell in lines)))

    def one(self, field: str) -> str:
        return next((_checked(field, read_name(cell)) for cell in self.raw(field)), "")


def _one_line(text: str) -> str:
    if len(text) > 2 * _LONGEST:
        return text
    return "; ".join(filter(None, map(str.strip, re.split(r"[\r\n\t]", text))))


def _checked(field: str, text: str | Fault) -> str:
    if isinstance(text, Fault):
        raise RefusalError(
            Joined([_("The {field}", field=word(field, field.replace("_", " "))), text.message])
        )
    return text


def read(grid: Grid, currency: str) -> tuple[list[Listed], list[BadRow]]:
    good, bad = [], []
    for number, row in grid.rows:
        try:
            good.append(_listed(number, _Cells(grid, row), currency))
        except RefusalError as refusal:
            bad.append(BadRow(number, refusal.code, str(refusal)))
    return good, bad


def _listed(number: int, cells: _Cells, currency: str) -> Listed:
    if any(str(cell).strip() for cell in cells.row[len(cells.grid.header) :]):
        raise RefusalError(_("The row has more cells than the header. Put quotes around its text."))
    name = cells.one("name")
    firm = cells.one("id") if "id" in cells.grid.columns else name
    if not firm or is_placeholder(firm):
        raise RefusalError(_("The row has no id. Give the one that the firm's invoices use."))
    places = cells.each("address")
    mailboxes = cells.each("email") + [text for text in places if "@" in text]
    address = ", ".join(text.replace("; ", ", ") for text in places if "@" not in text)
    stance = folded(cells.one("mandate"))
    if stance and stance not in _STANCES:
        raise RefusalError(
            _(
                "The mandate {word} is unknown. Write one of: {stance}.",
                word=quoted(cells.one("mandate")),
                stance=", ".join(Stance),
            )
        )
    if cells.one("bic") and not cells.one("iban"):
        raise RefusalError(_("The row has a BIC and no IBAN. Give both, or neither."))
    parts = [part for text in mailboxes for part in _BETWEEN_MAILBOXES.split(text)]
    postal_address, note = _postal_address(cells)
    return Listed(
        row=number,
        firm=firm,
        emails=list(dict.fromkeys(emails.address(part) for part in parts if part.strip())),
        name=name or None,
        address=_checked("address", read_text(address, limits.MAX_TEXT)) or None,
        postal_address=postal_address,
        note=note,
        iban=accounts.iban(cells.one("iban")),
        bic=accounts.bic(cells.one("bic")),
        stance=_STANCES.get(stance),
        terms=_terms(cells, currency),
    )


def _postal_address(cells: _Cells) -> tuple[PostalAddress | None, str]:
    """Only from columns for its parts. A line is not taken apart, since that would be a guess."""
    parts = {
        part: ", ".join(text.replace("; ", ", ") for text in cells.each(part) if "@" not in text)
        for part in PostalAddress.__struct_fields__
    }
    if not (parts["town"] or parts["country"]):
        return None, ""
    try:
        if not parts["country"]:
            raise RefusalError(_("It has no country."))
        return postal_addresses.checked(PostalAddress(**parts)), ""
    except RefusalError as refusal:
        return None, _("Payment files can't use its address. {refusal}", refusal=str(refusal))


def _terms(cells: _Cells, currency: str) -> MandateTerms:
    """An empty cell states nothing. So an empty "only" list, which allows nobody, is `nobody`."""
    terms: dict[str, object] = {}
    for field in ("takes_part", "accepts_redirects", "accepts_overdue"):
        if text := cells.one(field):
            if folded(text) not in _FLAGS:
                raise RefusalError(
                    _(
                        "Under {field}, {text} is neither yes nor no.",
                        field=field,
                        text=quoted(text),
                    )
                )
            terms[field] = _FLAGS[folded(text)]
    for field, most in (("max_acceleration_days", 3650), ("max_exposure_cents", MAX_CENTS)):
        if text := re.sub(r"(?<=\d)[.,]0{1,2}$", "", cells.one(field)):
            if not (text.isascii() and text.isdigit() and int(text) <= most):
                raise RefusalError(
                    _("Under {field}, give a whole number up to {most:,}.", field=field, most=most)
                )
            terms[field] = int(text)
    if text := cells.one("max_exposure"):
        cents = amounts.read_amount(cells.raw("max_exposure")[0], DECIMALS[currency], None, True)
        if isinstance(cents, Fault) or re.search(r"[^\d\s.,']", text.replace(currency, "")):
            raise RefusalError(
                _(
                    "The exposure {text} is no plain amount in {currency}.",
                    text=quoted(text),
                    currency=currency,
                )
            )
        terms["max_exposure_cents"] = cents
    for field in _LISTS:
        for text in cells.each(field):
            if not text.strip("; "):
                raise RefusalError(
                    _(
                        "Under {field}, {text} names no firm. Empty the cell.",
                        field=field,
                        text=quoted(text),
                    )
                )
            firms = [] if folded(text) == "nobody" else text.split(";")
            terms[field] = [_checked(field, read_name(firm)) for firm in firms if firm.strip()]
    return msgspec.convert(terms, MandateTerms)
