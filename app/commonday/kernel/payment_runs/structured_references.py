"""References in a form that the payee's bank checks, each for a transfer of its own."""

import re

from stdnum import iso11649
from stdnum.be import ogm_vcs
from stdnum.ch import esr

from commonday.kernel.events import CreditorReference, ReferenceKind
from commonday.kernel.payment_runs import schemes
from commonday.kernel.terms import SplitPayment

MAX_SPLIT_NUMBER = 35
_MAX_SPLIT_TEXT = 33
_ISO = re.compile(r"RF[0-9]{2}[0-9A-Z]{1,21}")
_BELGIAN = re.compile(r"(?:[+*]{3})?([0-9]{3})/?([0-9]{4})/?([0-9]{5})(?:[+*]{3})?")
_QR = re.compile(r"[0-9]{27}")
_SPLIT = re.compile(r"/VAT/([0-9]{1,10})[,.]([0-9]{2})/IDC/([0-9A-Z]{1,14})/INV/")


def creditor_reference(text: str, iban: str) -> CreditorReference | None:
    """If its check digits hold, and the payee's account takes its kind."""
    compact = "".join(text.split()).upper()
    if schemes.is_qr_iban(iban):
        sound = _QR.fullmatch(compact) and compact.strip("0") and esr.is_valid(compact)
        return CreditorReference(kind=ReferenceKind.QR, number=compact) if sound else None
    if _ISO.fullmatch(compact) and iso11649.is_valid(compact):
        return CreditorReference(kind=ReferenceKind.ISO, number=compact)
    belgian = _BELGIAN.fullmatch(compact)
    if belgian and iban.startswith("BE") and ogm_vcs.is_valid(digits := "".join(belgian.groups())):
        return CreditorReference(kind=ReferenceKind.BELGIAN, number=digits)
    return None


def quoted_split(text: str, gross_cents: int) -> tuple[SplitPayment, str] | None:
    """Of a payment reference that is a split payment's whole message, with the invoice's number."""
    if not (found := _SPLIT.match(text)):
        return None
    split = SplitPayment(
        vat_cents=int(found[1] + found[2]), gross_cents=gross_cents, tax_id=found[3]
    )
    return split, text[found.end() :].partition("/TXT/")[0]


def split_message(split: SplitPayment, cents: int, number: str, end_to_end_id: str) -> str:
    """A part of the invoice has its share of the VAT, rounded half up. A bank refuses none."""
    share = (2 * split.vat_cents * cents + split.gross_cents) // (2 * split.gross_cents)
    whole, grosz = divmod(min(cents, max(1, share)), 100)
    text = f"/TXT/{end_to_end_id}" * (len(end_to_end_id) <= _MAX_SPLIT_TEXT)
    return f"/VAT/{whole},{grosz:02}/IDC/{split.tax_id}/INV/{number}{text}"
