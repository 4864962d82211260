"""Poland's KSeF invoice, FA(3) and FA(2)."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from commonday.formats.einvoices.document import Document, Instalment, Party
from commonday.formats.elements import amount, every, first, text, texts, total
from commonday.formats.tables.headers import folded
from commonday.kernel.hold_reasons import HoldReason, Topic

_CARD, _FACTOR = "2", "1"
_OTHER_DEBTORS = {"4": "a further buyer", "6": "another payer"}
_INVOICES = ("VAT", "ZAL", "ROZ", "UPR")
_CORRECTIONS = ("KOR", "KOR_ZAL", "KOR_ROZ")
_FROM_ISSUE = re.compile(r"|.*\b(wystaw\w+|(otrzym|dorecz)\w+ faktury|dat\w* faktury)\b.*")


def _party(party: Element) -> Party:
    ids = first(party, "DaneIdentyfikacyjne")
    nip, european, other = text(ids, "NIP"), text(ids, "NrVatUE"), text(ids, "NrID")
    return Party(
        f"PL{nip}" if nip else european and text(ids, "KodUE") + european,
        (("", other),) if other else (),
        text(ids, "Nazwa"),
        text(ids, "KodKraju"),
    )


def _terms(term: Element) -> str:
    """Days count only from the invoice. From a delivery, they give no date."""
    count, unit = text(term, "TerminOpis/Ilosc"), text(term, "TerminOpis/Jednostka")
    event = text(term, "TerminOpis/ZdarzeniePoczatkowe")
    if not count:
        return text(term, "TerminOpis")
    if _FROM_ISSUE.fullmatch(folded(event)) and "robocz" not in folded(unit):
        return f"{count} {unit}"
    return f"{event}: {unit}, {count}"


def read(root: Element) -> list[Document]:
    invoice = first(root, "Fa")
    payment, kind = first(invoice, "Platnosc"), text(invoice, "RodzajFaktury")
    payable = amount(invoice, "Rozliczenie/DoZaplaty|P_15")
    part_paid = total(payment, "ZaplataCzesciowa/KwotaZaplatyCzesciowej")
    method = "card" if text(payment, "FormaPlatnosci") == _CARD else ""
    # A direct debit has no code, and comes in words.
    if re.search("poleceni. zaplaty", folded(text(payment, "OpisPlatnosci").replace("ł", "l"))):
        method = "direct debit"
    terms = [
        Instalment(text(term, "Termin"), _terms(term), None, method)
        for term in every(payment, "TerminPlatnosci")
    ]
    paid = text(payment, "Zaplacono") == "1" or text(payment, "ZnacznikZaplatyCzesciowej") == "2"
    paid |= bool(text(invoice, "Rozliczenie/DoRozliczenia"))  # more was paid than is owed
    paid |= kind == "ZAL" and not terms  # an advance invoice is for money that has come
    if payable and payable > 0 and not paid:
        paid = part_paid >= payable
        payable -= 0 if paid else part_paid
    roles = {text(party, "Rola"): _party(party) for party in every(root, "Podmiot3")}
    factored = every(payment, "RachunekBankowyFaktora") and _FACTOR not in roles
    doubts = [
        HoldReason(Topic.PAYMENT_METHOD, who)
        for role, who in _OTHER_DEBTORS.items()
        if role in roles
    ]
    if total(invoice, "Rozliczenie/Obciazenia/Kwota"):  # they may be an earlier invoice's arrears
        doubts.append(HoldReason(Topic.PAYMENT_METHOD, "further charges"))
    issued = text(invoice, "P_1")
    if kind in _CORRECTIONS:  # its total is the difference
        kind = "credit note" if (payable or Decimal(0)) < 0 else "debit note"
    return [
        Document(
            number=text(invoice, "P_2"),
            kind="invoice" if kind in _INVOICES else kind,
            issued=issued,
            currency=text(invoice, "KodWaluty"),
            payable=payable,
            seller=_party(first(root, "Podmiot1")),
            buyer=_party(first(root, "Podmiot2")),
            payee=roles.get(_FACTOR),
            instalments=terms or [Instalment(issued if paid else "", "", None, method)],
            names=tuple(texts(invoice, "DaneFaKorygowanej/NrFaKorygowanej")),
            named_on=text(invoice, "DaneFaKorygowanej/DataWystFaKorygowanej"),
            status="paid" if paid else "factored" if factored else "",
            doubts=tuple(doubts),
        )
    ]
