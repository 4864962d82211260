"""EN 16931 e-invoices in UBL and CII, and ZUGFeRD 1, which is CII's forerunner."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from msgspec import Struct
from msgspec.structs import asdict

from commonday.formats.einvoices.document import (
    Document,
    Instalment,
    Party,
    split_payment,
    unless_any,
    unless_equal,
    unreadable,
)
from commonday.formats.elements import amount, every, first, number_in, text, texts, total, value
from commonday.formats.tables import terms
from commonday.formats.tables.dates import read_date
from commonday.formats.tables.headers import folded
from commonday.formats.tables.kinds import FACTORED_CODES, Kind, read_kind
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.terms import SplitPayment

_TRADE = "SupplyChainTradeTransaction/ApplicableHeaderTrade"
_SUMS = f"{_TRADE}Settlement/SpecifiedTradeSettlementHeaderMonetarySummation"
_MEANS = f"{_TRADE}Settlement/SpecifiedTradeSettlementPaymentMeans"
_TERMS = f"{_TRADE}Settlement/SpecifiedTradePaymentTerms"
_DISCOUNT = "ApplicableTradePaymentDiscountTerms"
# UNTDID 4461.
_COLLECTED = dict.fromkeys(("49", "59"), "direct debit") | dict.fromkeys(("48", "54", "55"), "card")
_TRANSFERS = ("30", "31", "42", "58")
# A statement that it will happen. An offer of a mandate is none.
_WILL_BE_COLLECTED = re.compile(
    r"\b(wird|werden|wurde)\b.{0,120}\b(eingezogen|abgebucht)|\b(ziehen|buchen) wir\b.{0,120}\b"
    r"(ein|ab)\b|will be (debited|collected|charged to)|sera (prelevee?|debitee?)|"
    r"se (cargara|adeudara|domiciliara)|(sara|verra) addebitat|va fi debitat|"
    r"^(?!.*\b(konnen|kann|wenn|oder|may|can|if|or|ou|peut)\b).*\b(per|durch|by|via|par|por|"
    r"mediante|tramite|prin) (sepa )?(\w*lastschrift|\w*einzug|direct debit|prelevement|"
    r"domiciliacion|addebito|debit direct)"
)


class Syntax(Struct, frozen=True, kw_only=True):
    """Where one syntax keeps each business term."""

    number: str
    type_code: str
    title: str = ""
    test: str = ""
    issued: str
    due: str = ""
    currency: str
    payable: str
    total: str
    net: str
    rounding: str
    tax: str
    notes: str
    prepaid: str
    preceding: str
    preceding_date: str
    means: str
    mandate: str
    payment_reference: str
    terms: str
    term_text: str
    term_due: str
    term_amount: str
    term_discount: str
    seller: str
    buyer: str
    payee: str
    legal_id: str
    scheme_id: str
    name: str
    country: str


UBL = Syntax(
    number="ID",
    type_code="InvoiceTypeCode|CreditNoteTypeCode",
    issued="IssueDate",
    due="DueDate|PaymentMeans/PaymentDueDate",
    currency="DocumentCurrencyCode",
    payable="LegalMonetaryTotal/PayableAmount",
    total="LegalMonetaryTotal/TaxInclusiveAmount",
    net="LegalMonetaryTotal/TaxExclusiveAmount",
    rounding="LegalMonetaryTotal/PayableRoundingAmount",
    tax="TaxTotal/TaxAmount",
    notes="Note|PaymentMeans/InstructionNote",
    prepaid="LegalMonetaryTotal/PrepaidAmount",
    preceding="BillingReference/InvoiceDocumentReference/ID",
    preceding_date="BillingReference/InvoiceDocumentReference/IssueDate",
    means="PaymentMeans/PaymentMeansCode",
    mandate="PaymentMeans/PaymentMandate/ID",
    payment_reference="PaymentMeans/PaymentID",
    terms="PaymentTerms",
    term_text="Note",
    term_due="InstallmentDueDate|PaymentDueDate",
    term_amount="Amount",
    term_discount="SettlementDiscountPercent|SettlementDiscountAmount",
    seller="AccountingSupplierParty/Party",
    buyer="AccountingCustomerParty/Party",
    payee="PayeeParty",
    legal_id="PartyLegalEntity/CompanyID",
    scheme_id="PartyIdentification/ID",
    name="PartyLegalEntity/RegistrationName|PartyName/Name",
    country="PostalAddress/Country/IdentificationCode",
)
CII = Syntax(
    number="ExchangedDocument/ID",
    type_code="ExchangedDocument/TypeCode",
    title="ExchangedDocument/Name",
    test="ExchangedDocumentContext/TestIndicator/Indicator",
    issued="ExchangedDocument/IssueDateTime/DateTimeString",
    currency=f"{_TRADE}Settlement/InvoiceCurrencyCode",
    payable=f"{_SUMS}/DuePayableAmount",
    total=f"{_SUMS}/GrandTotalAmount",
    net=f"{_SUMS}/TaxBasisTotalAmount",
    rounding=f"{_SUMS}/RoundingAmount",
    tax=f"{_SUMS}/TaxTotalAmount",
    notes=f"ExchangedDocument/IncludedNote/Content|{_MEANS}/Information",
    prepaid=f"{_SUMS}/TotalPrepaidAmount",
    preceding=f"{_TRADE}Settlement/InvoiceReferencedDocument/IssuerAssignedID",
    preceding_date=f"{_TRADE}Settlement/InvoiceReferencedDocument/FormattedIssueDateTime/*",
    means=f"{_MEANS}/TypeCode",
    mandate=f"{_TERMS}/DirectDebitMandateID",
    payment_reference=f"{_TRADE}Settlement/PaymentReference",
    terms=_TERMS,
    term_text="Description",
    term_due="DueDateDateTime/DateTimeString",
    term_amount="PartialPaymentAmount",
    term_discount=_DISCOUNT,
    seller=f"{_TRADE}Agreement/SellerTradeParty",
    buyer=f"{_TRADE}Agreement/BuyerTradeParty",
    payee=f"{_TRADE}Settlement/PayeeTradeParty",
    legal_id="SpecifiedLegalOrganization/ID",
    scheme_id="GlobalID",
    name="Name",
    country="PostalTradeAddress/CountryID",
)


def _in_zugferd_1(path: str) -> str:
    for now, then in (
        (_TRADE, "SpecifiedSupplyChainTradeTransaction/ApplicableSupplyChainTrade"),
        ("HeaderMonetarySummation", "MonetarySummation"),
        ("ExchangedDocument/", "HeaderExchangedDocument/"),
        ("ExchangedDocumentContext", "SpecifiedExchangedDocumentContext"),
    ):
        path = path.replace(now, then)
    return path


ZUGFERD_1 = Syntax(**{term: _in_zugferd_1(path) for term, path in asdict(CII).items()})
_REFERENCES_1 = _in_zugferd_1(f"{_TRADE}Agreement/AdditionalReferencedDocument")


def _party(root: Element, path: str, syntax: Syntax) -> Party:
    party = first(root, path)
    vat = [
        text(scheme, "CompanyID")
        for scheme in every(party, "PartyTaxScheme")
        if text(scheme, "TaxScheme/ID").upper() == "VAT"
    ]
    vat += [
        value(e) for e in every(party, "SpecifiedTaxRegistration/ID") if e.get("schemeID") == "VA"
    ]
    # An id with no scheme is the seller's own customer number, and SEPA's names a mandate holder.
    ids = every(party, syntax.legal_id) + [
        e for e in every(party, syntax.scheme_id) if e.get("schemeID") not in (None, "", "SEPA")
    ]
    return Party(
        next(filter(None, vat), ""),
        tuple((e.get("schemeID", ""), value(e)) for e in ids if value(e)),
        text(party, syntax.name),
        text(party, syntax.country),
        text(party, syntax.legal_id),
    )


def _words(term: Element, syntax: Syntax) -> str:
    return "\n".join((line.text or "").strip() for line in every(term, syntax.term_text))


def _is_discount(term: Element, syntax: Syntax, issued: str, alone: bool) -> bool:
    """Whether the term's date is only the last day of a discount."""
    due, start = (read_date(day, None) for day in (text(term, syntax.term_due), issued))
    if not (isinstance(due, int) and isinstance(start, int)):
        return False
    if "#SKONTO#" in (words := _words(term, syntax)) and due == start:  # each line has its days
        return False
    if terms.ends_a_discount(words, due, start):
        return True
    if not every(term, syntax.term_discount) or terms.due_date(words, start) == due:
        return False
    days = amount(term, f"{syntax.term_discount}/BasisPeriodMeasure")
    return not alone if days is None else due <= start + days


def _offers(root: Element, syntax: Syntax) -> str:
    """Its terms in words, with any discount that has elements of its own as XRechnung writes it."""
    lines, issued = [], read_date(text(root, syntax.issued), None)
    for term in every(root, syntax.terms):
        lines.append(_words(term, syntax))
        rate = amount(term, f"SettlementDiscountPercent|{_DISCOUNT}/CalculationPercent")
        days = amount(term, f"{_DISCOUNT}/BasisPeriodMeasure")
        end = read_date(text(term, f"SettlementPeriod/EndDate|{syntax.term_due}"), None)
        if days is None and isinstance(end, int) and isinstance(issued, int):
            days = Decimal(end - issued)
        if rate and days is not None and 0 <= days < 1000:
            lines.append(f"#SKONTO#TAGE={int(days)}#PROZENT={rate}#")
    return "\n".join(filter(None, lines))


def _instalments(root: Element, syntax: Syntax, method: str) -> list[Instalment]:
    found, issued = every(root, syntax.terms), text(root, syntax.issued)
    words = "\n".join(filter(None, (_words(term, syntax) for term in found)))
    dated = [term for term in found if text(term, syntax.term_due)]
    net = [term for term in dated if not _is_discount(term, syntax, issued, len(dated) == 1)]
    parts = [
        Instalment(text(term, syntax.term_due), "", amount(term, syntax.term_amount), method)
        for term in net
    ]
    if len(parts) > 1 and any(part.amount for part in parts):
        return parts
    # Beside a discount, or beside terms with no date, an amount may be for something else.
    alone = len(parts) == len(found) == 1 and not every(found[0], syntax.term_discount)
    asked = parts[0].amount if alone else None
    dues = texts(root, syntax.due) or list(dict.fromkeys(part.due for part in parts))
    if len(dues) == 1 and syntax is UBL and _only_a_discounts(dues[0], issued, words):
        dues = []
    return [Instalment(due, "", asked if len(dues) == 1 else None, method) for due in dues] or [
        Instalment("", words, None, method)
    ]


def _only_a_discounts(due: str, issued: str, words: str) -> bool:
    day, start = read_date(due, None), read_date(issued, None)
    if not (isinstance(day, int) and isinstance(start, int)):
        return False
    return terms.ends_a_discount(words, day, start) and (terms.due_date(words, start) or 0) > day


def _method(root: Element, syntax: Syntax) -> str:
    codes = texts(root, syntax.means)
    # Beside a transfer, a card is how the part that is prepaid was paid.
    deposit = amount(root, syntax.prepaid) and set(codes) & set(_TRANSFERS)
    for method in filter(None, map(_COLLECTED.get, codes)):
        if not (deposit and method == "card"):
            return method
    words = folded(" ".join(_words(term, syntax) for term in every(root, syntax.terms))[:2000])
    return "direct debit" if text(root, syntax.mandate) or _WILL_BE_COLLECTED.search(words) else ""


def _payable(root: Element, syntax: Syntax) -> Decimal | None:
    if syntax is ZUGFERD_1 and not text(root, syntax.payable):
        return _left_of_total(root, syntax)
    return amount(root, syntax.payable)


def _left_of_total(root: Element, syntax: Syntax) -> Decimal | None:
    if (whole := amount(root, syntax.total)) is None:
        return None
    return whole - total(root, syntax.prepaid) + total(root, syntax.rounding)


def _against_total(root: Element, syntax: Syntax) -> tuple[HoldReason, ...]:
    """UBL may take off tax that the buyer keeps, and XRechnung add what third parties charge."""
    left, payable = _left_of_total(root, syntax), _payable(root, syntax)
    kept, passed_on = (
        total(root, path) for path in ("WithholdingTaxTotal/TaxAmount", "PrepaidPayment/PaidAmount")
    )
    if left is not None and payable in (left - kept, left + passed_on):
        return ()
    profile = text(root, "ExchangedDocumentContext/GuidelineSpecifiedDocumentContextParameter/ID")
    if profile.endswith(":minimum") and payable and left and abs(payable) <= abs(left):
        return ()  # this profile of Factur-X has no field for what is prepaid
    return unless_equal(payable, left, "its total less what is prepaid")


def _against_net(root: Element, syntax: Syntax) -> tuple[HoldReason, ...]:
    """The VAT may be given again in a second currency. Before EN 16931, UBL had a total for each
    tax, the rounding inside the total, and in Denmark the tax in place of the net amount."""
    if (net := amount(root, syntax.net)) is None:
        return ()
    own = (None, text(root, syntax.currency), first(root, syntax.net).get("currencyID"))
    found = [each for each in every(root, syntax.tax) if each.get("currencyID") in own]
    taxes = [number_in(each) or Decimal(0) for each in found]
    if syntax is UBL and net in taxes:
        sums = first(root, "LegalMonetaryTotal")
        net_too = total(sums, "LineExtensionAmount|ChargeTotalAmount")
        nets = [net, net_too - total(sums, "AllowanceTotalAmount")]
    else:
        nets = [net]
    readings = [
        each + tax + rounding
        for each in nets
        for tax in (*taxes[:1], sum(taxes, Decimal(0)))
        for rounding in (0, total(root, syntax.rounding))
    ]
    return unless_any(amount(root, syntax.total), readings, "its net amount with VAT")


def _split(root: Element, syntax: Syntax, seller: Party) -> SplitPayment | None:
    """Polish law has the invoice say it in these words."""
    if not seller.vat.startswith("PL"):
        return None
    said = texts(root, f"{syntax.notes}|{syntax.terms}/{syntax.term_text}")
    if not any("mechanizm podzielonej płatności" in note.casefold() for note in said):
        return None
    return split_payment(seller, amount(root, syntax.tax) or Decimal(0), amount(root, syntax.total))


def read(root: Element, syntax: Syntax) -> Document:
    seller, payee = _party(root, syntax.seller, syntax), _party(root, syntax.payee, syntax)
    factored = bool(payee.known_as()) and not payee.same_as(seller)
    code, payable = text(root, syntax.type_code)[:200], _payable(root, syntax)
    kind, title = read_kind(code), text(root, syntax.title)[:200]
    names = texts(root, syntax.preceding)
    if syntax is ZUGFERD_1:
        names = [text(e, "ID") for e in every(root, _REFERENCES_1) if text(e, "TypeCode") == "OI"]
    doubts = (
        [HoldReason(Topic.TYPE, "test invoice")] if text(root, syntax.test) in ("true", "1") else []
    )
    if root.tag.endswith("CreditNote") and kind is not Kind.CREDIT_NOTE:
        code, kind = "credit note", Kind.CREDIT_NOTE
    elif code == "380" and read_kind(title) in (Kind.NO_DEBT, Kind.CREDIT_NOTE):
        doubts.append(HoldReason(Topic.TYPE, title[:200]))
    if kind is Kind.CREDIT_NOTE and (payable or 0) < 0:
        doubts.append(HoldReason(Topic.STATUS, "a credit below zero"))  # it may be meant either way
    if any(terms.says_paid(_words(term, syntax)) for term in every(root, syntax.terms)):
        doubts.append(HoldReason(Topic.STATUS, "paid, by its terms"))
    elif (
        kind is Kind.INVOICE
        and not text(root, syntax.prepaid).strip("0.")
        and any(map(terms.says_paid, texts(root, syntax.notes)))
    ):
        doubts.append(HoldReason(Topic.STATUS, "paid, by its note"))  # else that is the prepayment
    doubts += _against_net(root, syntax) + _against_total(root, syntax)
    sums = syntax.payable, syntax.total, syntax.net, syntax.tax, syntax.prepaid, syntax.rounding
    dates = texts(root, syntax.due) or texts(root, f"{syntax.terms}/{syntax.term_due}")
    stated = [e.get("currencyID") for e in every(root, syntax.payable)]
    return Document(
        number=text(root, syntax.number),
        kind="invoice" if kind is Kind.FACTORED and factored else code,
        issued=text(root, syntax.issued),
        currency=next(filter(None, stated), None) or text(root, syntax.currency),
        payable=payable,
        seller=seller,
        buyer=_party(root, syntax.buyer, syntax),
        payee=payee if factored else None,
        instalments=_instalments(root, syntax, _method(root, syntax)),
        earliest=min(dates, default=""),
        prepaid=amount(root, syntax.prepaid),
        names=tuple(filter(None, names)),
        named_on=text(root, syntax.preceding_date),
        status="factored" if code in FACTORED_CODES and not factored else "",
        terms=_offers(root, syntax),
        payment_reference=text(root, syntax.payment_reference),
        split_payment=_split(root, syntax, seller),
        doubts=tuple(doubts),
        unreadable=unreadable(root, "|".join(sums)),
    )
