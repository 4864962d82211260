"""EN 16931 e-invoices, in UBL and CII, as rows for the reader."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from msgspec import Struct

from commonday.formats.limits import MAX_XML_BYTES, TooLargeError, UnreadableError
from commonday.kernel.refusals import quoted

# UNTDID 1001 codes that reduce a debt.
_CREDIT_CODES = {"81", "83", "261", "262", "296", "308", "381", "396", "420", "458", "532"}
_TRADE = "SupplyChainTradeTransaction/ApplicableHeaderTrade"


class Syntax(Struct, frozen=True):
    """Where one syntax keeps each business term. Alternatives are split by `|`."""

    number: str
    type_code: str
    issued: str
    due: str
    currency: str
    payable: str
    seller: str
    buyer: str
    payee: str
    legal_id: str
    scheme_id: str
    name: str
    country: str


UBL = Syntax(
    number="ID",
    type_code="InvoiceTypeCode",
    issued="IssueDate",
    due="DueDate|PaymentMeans/PaymentDueDate",
    currency="DocumentCurrencyCode",
    payable="LegalMonetaryTotal/PayableAmount",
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
    issued="ExchangedDocument/IssueDateTime/DateTimeString",
    due=f"{_TRADE}Settlement/SpecifiedTradePaymentTerms/DueDateDateTime/DateTimeString",
    currency=f"{_TRADE}Settlement/InvoiceCurrencyCode",
    payable=f"{_TRADE}Settlement/SpecifiedTradeSettlementHeaderMonetarySummation/DuePayableAmount",
    seller=f"{_TRADE}Agreement/SellerTradeParty",
    buyer=f"{_TRADE}Agreement/BuyerTradeParty",
    payee=f"{_TRADE}Settlement/PayeeTradeParty",
    legal_id="SpecifiedLegalOrganization/ID",
    scheme_id="GlobalID",
    name="Name",
    country="PostalTradeAddress/CountryID",
)
_ROOTS = {"Invoice": UBL, "CreditNote": UBL, "CrossIndustryInvoice": CII}


class Party(Struct):
    vat: str
    registered: list[tuple[str, str]]
    """Each id with its scheme, which may be empty."""
    name: str
    country: str

    def known_as(self) -> str:
        if self.vat or not self.registered:
            return self.vat or self.name
        # Two registers may issue the same number, so it is kept with its register.
        scheme, value = self.registered[0]
        return f"{scheme or self.country or 'reg'}:{value}"

    def same_as(self, other: "Party") -> bool:
        if self.vat and other.vat:
            return self.vat == other.vat
        if self.registered and other.registered:
            return bool(set(self.registered) & set(other.registered))
        return self.name == other.name


def _all(parent: Element, paths: str) -> list[Element]:
    return [
        element
        for path in paths.split("|")
        for element in parent.findall("/".join(f"{{*}}{step}" for step in path.split("/")))
    ]


def _value(element: Element) -> str:
    return " ".join((element.text or "").split())


def _text(parent: Element, paths: str) -> str:
    return next(filter(None, map(_value, _all(parent, paths))), "")


def _party(root: Element, path: str, syntax: Syntax) -> Party:
    party = next(iter(_all(root, path)), Element(""))
    vat = [
        _text(scheme, "CompanyID")
        for scheme in _all(party, "PartyTaxScheme")
        if _text(scheme, "TaxScheme/ID").upper() == "VAT"
    ]
    vat += [
        _value(e) for e in _all(party, "SpecifiedTaxRegistration/ID") if e.get("schemeID") == "VA"
    ]
    # An id with no scheme is the seller's own customer number, and SEPA's names a mandate holder.
    ids = _all(party, syntax.legal_id) + [
        e for e in _all(party, syntax.scheme_id) if e.get("schemeID") not in (None, "", "SEPA")
    ]
    return Party(
        next(filter(None, vat), ""),
        [(e.get("schemeID", ""), _value(e)) for e in ids if _value(e)],
        _text(party, syntax.name),
        _text(party, syntax.country),
    )


def read(data: bytes) -> dict[str, object] | None:
    """One e-invoice as a row; None for the signature that e-Factura packs beside it."""
    if len(data) > MAX_XML_BYTES:
        raise TooLargeError("bytes of XML", MAX_XML_BYTES)
    try:
        root = fromstring(data.lstrip(b" \t\r\n"), forbid_dtd=True)
    except DefusedXmlException:
        raise UnreadableError("The XML has a DTD or an entity. Remove its DOCTYPE.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise UnreadableError(f"The XML is not well formed: {error}. Export it again.") from None
    if root.tag.endswith("}StandardBusinessDocument") and len(root):
        root = root[-1]  # a Peppol envelope
    tag = root.tag.rpartition("}")[2]
    if tag == "Signature":
        return None
    if not (syntax := _ROOTS.get(tag)):
        raise UnreadableError(
            f"The XML's root is {quoted(tag)}. Send an EN 16931 invoice in UBL or CII."
        )
    seller, payee = _party(root, syntax.seller, syntax), _party(root, syntax.payee, syntax)
    factored = payee.known_as() and not payee.same_as(seller)
    payable = _text(root, syntax.payable)
    stated = [e.get("currencyID") for e in _all(root, syntax.payable)]
    credit = tag == "CreditNote" or _text(root, syntax.type_code) in _CREDIT_CODES
    return {
        "number": _text(root, syntax.number),
        "debtor": _party(root, syntax.buyer, syntax).known_as(),
        "creditor": (payee if factored else seller).known_as(),
        "issued_by": seller.known_as(),
        "amount_due": Decimal(payable) if re.fullmatch(r"[-+]?\d*\.?\d+", payable) else None,
        "currency": next(filter(None, stated), None) or _text(root, syntax.currency),
        "issue_date": _text(root, syntax.issued),
        "due_date": min(map(_value, _all(root, syntax.due)), default=""),
        "type": "credit note" if credit else "invoice",
    }
