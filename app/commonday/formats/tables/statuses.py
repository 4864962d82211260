"""The words that status and type columns use."""

import re

from commonday.formats.tables.headers import folded

_STATUSES = {
    "cancelled": r"cancell?ed|cancel|void(ed)?|deleted|anulat[ae]?|stornat[aeo]?|storniert|"
    r"annulee?|anulad[ao]|cancelad[ao]|annullat[ao]|cancellat[ao]",
    "disputed": r"(in )?disputed?|on hold|held|contestat[ao]?|disputat[ao]?|(in|en) litigi[uo]|"
    r"strittig|umstritten|bestritten|reklamiert|(en )?litige|contestee?|litigieu(x|se)|"
    r"disputad[ao]|en disputa|impugnad[ao]|in contestazione",
    "paid": r"(fully )?paid( in full)?|settled|closed|cleared|platit[ae]?|achitat[ae]?|"
    r"incasat[ae]?|bezahlt|beglichen|ausgeglichen|payee?|reglee?|soldee?|acquittee?|pagad[ao]|"
    r"cobrad[ao]|pagat[ao]|saldat[ao]|incassat[ao]",
    "part_paid": r".*\b(part|partly|partial\w*|partiel\w*|parcial\w*|parzial\w*|teil\w*)\b.*",
    "validated": r"|valid|validated|validat[aeo]?|validee?|validad[ao]|approved|accepted|"
    r"confirmed|acceptat[ae]?|freigegeben",
}
_YES = {"yes", "y", "true", "1", "x", "da", "ja", "wahr", "oui", "vrai", "si", "vero"}
_NO = {"", "no", "n", "false", "0", "nu", "nein", "falsch", "non", "faux", "falso"}
_CREDIT = r"credit( ?(note|memo))?|cn|381|storno|gutschrift|avoir|abono|nota (de |di )?credit\w*"


def standing(status: str) -> str:
    """`cancelled`, `disputed`, `paid`, `part_paid`, `validated`, or `open` for any other word."""
    words = folded(status)
    return next((name for name, known in _STATUSES.items() if re.fullmatch(known, words)), "open")


def yes_or_no(cell: object) -> bool | None:
    word = "" if cell is None else str(cell).strip().casefold().replace("í", "i").replace("ì", "i")
    return True if word in _YES else False if word in _NO else None


def is_credit_note(cell: object) -> bool:
    return bool(re.fullmatch(_CREDIT, folded(str(cell))))
