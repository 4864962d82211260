"""What kind of document a row is, from its type's name or code."""

import re
from enum import StrEnum
from functools import lru_cache

from commonday.formats.tables.headers import folded
from commonday.formats.tables.statuses import NOT_YET_A_DEBT


class Kind(StrEnum):
    INVOICE = "invoice"
    CREDIT_NOTE = "credit_note"
    CORRECTED = "corrected"
    """It takes the place of the invoice that it names."""
    FACTORED = "factored"
    NO_DEBT = "no_debt"
    UNKNOWN = "unknown"


_CODES = {
    # All of UNTDID 1001 that EN 16931 allows, then FatturaPA's and Sage's.
    Kind.INVOICE: "71 80 82 84 218 219 295 326 331 380 382 383 386 387 388 389 394 500 527 575 623 "
    "633 780 875 876 877 td01 td02 td03 td05 td06 td07 td09 td24 td25 td26 si pi",
    Kind.CREDIT_NOTE: "81 83 261 262 296 308 381 396 420 502 503 532 td04 td08 sc pc",
    Kind.CORRECTED: "384 471 472 473",
    Kind.FACTORED: "393 501",
    Kind.NO_DEBT: "130 325 457 458 553 817 870 935 td16 td17 td18 td19 td20 td21 td22 td23 "
    "td27 td28 td29 sr sa sp sd pp pa pd pr bp br cp cr vp vr jc jd",
    # Valuations, notices and the like, which may or may not be paid as they stand.
    Kind.UNKNOWN: "102 202 203 204 211 385 390 395 456 751",
}
_BY_CODE = {code: kind for kind, codes in _CODES.items() for code in codes.split()}
FACTORED_CODES = ("393", "472", "473", "501")
_INVOICE = "invoice|bill|factura|rechnung|facture|fattura"
_NAMES = {
    Kind.NO_DEBT: rf"(.* )?({NOT_YET_A_DEBT})( .*)?|"
    r"((sales|purchase|customer|vendor|supplier|bill|invoice|cash|bank) )?"
    r"(order|(pre|over)?payment|pmt|receipt|refund|deposit|journal( entry)?|transfer|cheque|check|"
    r"statement|reminder|delivery note|write off)( (on account|check|cheque|received))?|"
    r"comanda|plata|incasare|chitanta|aviz|ordin de plata|op|auftrag(sbestatigung)?|bestellung|"
    r"(an|teil)?zahlung(seingang|sausgang)?|lieferschein|mahnung|(bon de )?(commande|livraison)|"
    r"paiement|reglement|encaissement|pedido|pago|cobro|albaran|ordine|pagamento|incasso|ddt|dz|kz",
    Kind.CREDIT_NOTE: r"(\w+ )?credit( ?(note|memo|invoice))?|cn|cm|crn|dg|kg|acc(rec|pay)credit|"
    r"(in|out) refund|(factura )?storno|stornare|\w*gutschrift|storno(rechnung|beleg)|gs|"
    r"(facture d )?avoir( \w+)?|av|note de credit|((factura|nota) de )?abono|nc|"
    r"nota (de |di )?(credit\w*|accredito)",
    Kind.CORRECTED: r"(corrected|replacement|amended|revised) invoice|korrigierte rechnung|"
    r"ersatzrechnung|facture (rectificative|corrigee)|factura (corectata|sustitutiva|corregida)|"
    r"fattura (sostitutiva|corretta)",
    Kind.FACTORED: r"factored( invoice)?",
    Kind.INVOICE: r"|((sales|purchase|tax|vat|customer|vendor|supplier|commercial|standard|final|"
    rf"partial|service|ar|ap|in|out) )?({_INVOICE})s?|inv|standard|debit (note|memo)|accrec|accpay|"
    r"(ausgangs|eingangs|schluss|teil|abschlags|anzahlungs|kunden|lieferanten)rechnung|re|rg|ar|er|"
    r"f[123]|ordinaria|normale?|regular|completa|simplificada|"
    r"dr|kr|rv|fa|fac|fact|ft|parcella|nota (de|di) (debito?|cargo)|note de debit|"
    rf"({_INVOICE}) (d |de |di )?(client|fournisseur|vente|achat|acompte|fiscala|vanzare|"
    r"achizitie|avans|venta|compra|ordinaria|emitida|recibida|vendita|acquisto|acconto|"
    r"immediata|differita|elettronica)",
}
_PAYMENT = re.compile(
    r"pa(yment|iement|g)|pmt|receipt|deposit|che(que|ck)|transfer|journal|write off|plata|incas|"
    r"chitanta|zahlung|reglement|encaiss|cobro|^(op|[dk]z|s[ra]|p[pa]|j[cd])$"
)
# How a number such as PROFORMA-12 begins, in a file that has no type to say so.
ODD_NUMBER = re.compile(
    rf"^({NOT_YET_A_DEBT}|pro-forma|credit|gutschrift|storno|avoir|av(?=[-/ ]?\d)|cn)(?![a-z])",
    re.I | re.M,
)


@lru_cache(maxsize=4096)
def read_kind(cell: str) -> Kind:
    words = folded(cell)
    if (code := words.partition(" ")[0]) in _BY_CODE and (words == code or code[-1].isdigit()):
        return _BY_CODE[code]
    if cell and not words:
        return Kind.UNKNOWN
    return next((k for k, known in _NAMES.items() if re.fullmatch(known, words)), Kind.UNKNOWN)


def is_payment(cell: str) -> bool:
    """Of the types that are no debt."""
    return bool(_PAYMENT.search(folded(cell)))


def is_journal(cell: str) -> bool:
    """Of those, the ones that may as well raise a debt as lower it."""
    return bool(re.search("journal|che(que|ck)|^jd$", folded(cell)))


def read_side(cell: str, receivable: bool) -> Kind:
    """An invoice is a debit on a customer's account, and a credit on a supplier's."""
    debit = re.fullmatch("s|soll|d|dr|debit|dare|debe", folded(cell))
    if not (debit or re.fullmatch("h|haben|c|cr|credit|avere|haber", folded(cell))):
        return Kind.UNKNOWN
    return Kind.INVOICE if bool(debit) == receivable else Kind.CREDIT_NOTE
