"""Poland's KSeF invoice, FA(3) and FA(2)."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from commonday.formats.einvoices.document import (
    Document,
    Instalment,
    Party,
    split_payment,
    to_the_cent,
    unless_equal,
    unreadable,
)
from commonday.formats.elements import amount, every, first, text, texts, total
from commonday.formats.tables import amounts, dates, terms
from commonday.formats.tables.headers import folded
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import Day

_CARD, _FACTOR = "2", "1"
_OTHER_DEBTORS = {"4": "a further buyer", "6": "another payer"}
_INVOICES = ("VAT", "ZAL", "ROZ", "UPR")
_CORRECTIONS = ("KOR", "KOR_ZAL", "KOR_ROZ")
_VAT = "|".join(f"P_14_{rate}" for rate in range(1, 6))
_NET = "|".join(f"P_13_{rate}" for rate in (1, 2, 3, 4, 5, "6_1", "6_2", "6_3", 7, 8, 9, 10, 11))
_PART_PAID = "Platnosc/ZaplataCzesciowa/KwotaZaplatyCzesciowej"
_SUMS = f"Rozliczenie/DoZaplaty|P_15|{_NET}|{_VAT}|{_PART_PAID}|Rozliczenie/Odliczenia/Kwota"
_SELLING_MEMBER, _BUYING_MEMBER = "9", "10"
_PERCENT = re.compile(r"(?<![\d.,])(\d\d?)(?:[.,](\d{1,4}))? ?(?:%|proc)")
_NOT_FROM_ISSUE = re.compile("dostaw|odbior|robocz|wykonan|przed|wczesniej")
_FROM_ISSUE = re.compile(r"|.*\b(wystaw\w+|(otrzym|dorecz)\w+ faktury|dat\w* faktury)\b.*")


def _party(party: Element) -> Party:
    ids = first(party, "DaneIdentyfikacyjne")
    nip, european, other = text(ids, "NIP"), text(ids, "NrVatUE"), text(ids, "NrID")
    return Party(
        f"PL{nip}" if nip else european and text(ids, "KodUE") + european,
        (("", other),) if other else (),
        text(ids, "Nazwa"),
        text(ids, "KodKraju"),
        text(ids, "IDWew"),
    )


def _terms(term: Element) -> str:
    """Days count only from the invoice. From a delivery, they give no date."""
    count, unit = text(term, "TerminOpis/Ilosc"), text(term, "TerminOpis/Jednostka")
    event = text(term, "TerminOpis/ZdarzeniePoczatkowe")[:300]
    if not count:
        return text(term, "TerminOpis")
    if _FROM_ISSUE.fullmatch(folded(event)) and "robocz" not in folded(unit):
        return f"{count} {unit}"
    return f"{event}: {unit}, {count}"


def _member(group: Party, member: Party | None) -> Party:
    """Of a VAT group, whose number it has. Its own number tells it from the others."""
    if not member:
        return group
    return replace(group, name=member.name or group.name, legal_id=member.vat or member.legal_id)


def _discounts(offer: Element, issued: str, payable: Decimal) -> tuple[tuple[Day, Decimal], ...]:
    """Both its conditions and its size are free text. One that isn't plain is not taken."""
    conditions, size = (text(offer, part)[:300] for part in ("WarunkiSkonta", "WysokoscSkonta"))
    start = dates.read_date(issued, None)
    if not (size and isinstance(start, int)) or _NOT_FROM_ISSUE.search(folded(conditions)):
        return ()
    last, rates = terms.due_date(_PERCENT.sub("", conditions), start), _PERCENT.findall(size)
    if len(rates) == 1:
        less = to_the_cent(payable * Decimal(".".join(rates[0])) / 100)
    elif "zł" in size.lower() or re.search("[A-Z]{3}", size):  # a bare 2 could be either
        cents = amounts.read_amount(re.sub("zł|[A-Z]{3}", "", size).strip(), 2, None)
        less = Decimal(cents) / 100 if isinstance(cents, int) else Decimal(0)
    else:
        return ()
    return ((last, less),) if last and less > 0 else ()


def _against_total(invoice: Element) -> tuple[HoldReason, ...]:
    if (whole := amount(invoice, "P_15")) is None:
        return ()
    sums = first(invoice, "Rozliczenie")
    whole += total(sums, "Obciazenia/Kwota") or total(sums, "SumaObciazen")
    whole -= total(sums, "Odliczenia/Kwota") or total(sums, "SumaOdliczen")
    return unless_equal(amount(sums, "DoZaplaty"), whole, "its total with charges and deductions")


def _against_net(invoice: Element) -> tuple[HoldReason, ...]:
    """A simplified invoice need not give its net amounts."""
    if not every(invoice, _NET):
        return ()
    gross = total(invoice, f"{_NET}|{_VAT}")
    return unless_equal(amount(invoice, "P_15"), gross, "its net amount with VAT")


def read(root: Element) -> list[Document]:
    invoice = first(root, "Fa")
    payment, kind = first(invoice, "Platnosc"), text(invoice, "RodzajFaktury")[:200]
    payable = amount(invoice, "Rozliczenie/DoZaplaty|P_15")
    part_paid = total(invoice, _PART_PAID)
    method = "card" if text(payment, "FormaPlatnosci") == _CARD else ""
    # A direct debit has no code, and comes in words.
    if re.search(
        "poleceni. zaplaty", folded(text(payment, "OpisPlatnosci")[:300].replace("ł", "l"))
    ):
        method = "direct debit"
    parts = [
        Instalment(text(term, "Termin"), _terms(term), None, method)
        for term in every(payment, "TerminPlatnosci")
    ]
    paid = text(payment, "Zaplacono") == "1" or text(payment, "ZnacznikZaplatyCzesciowej") == "2"
    paid |= bool(text(invoice, "Rozliczenie/DoRozliczenia"))  # more was paid than is owed
    paid |= kind == "ZAL" and not parts  # an advance invoice is for money that has come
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
    doubts += _against_net(invoice) + _against_total(invoice)
    issued, seller = text(invoice, "P_1"), _party(first(root, "Podmiot1"))
    if len(parts) == 1 and payable:
        parts = [replace(parts[0], discounts=_discounts(first(payment, "Skonto"), issued, payable))]
    split = split_payment(seller, total(invoice, _VAT), amount(invoice, "P_15"))
    if kind in _CORRECTIONS:  # its total is the difference
        kind = "credit note" if (payable or Decimal(0)) < 0 else "debit note"
    return [
        Document(
            number=text(invoice, "P_2"),
            kind="invoice" if kind in _INVOICES else kind,
            issued=issued,
            currency=text(invoice, "KodWaluty"),
            payable=payable,
            seller=_member(seller, roles.get(_SELLING_MEMBER)),
            buyer=_member(_party(first(root, "Podmiot2")), roles.get(_BUYING_MEMBER)),
            payee=roles.get(_FACTOR),
            instalments=parts or [Instalment(issued if paid else "", "", None, method)],
            names=tuple(texts(invoice, "DaneFaKorygowanej/NrFaKorygowanej")),
            named_on=text(invoice, "DaneFaKorygowanej/DataWystFaKorygowanej"),
            status="paid" if paid else "factored" if factored else "",
            split_payment=split if text(invoice, "Adnotacje/P_18A") == "1" else None,
            doubts=tuple(doubts),
            unreadable=unreadable(invoice, _SUMS),
        )
    ]
