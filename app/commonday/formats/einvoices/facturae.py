"""Spain's Facturae, 3.2 to 3.2.2. One file may hold a batch of invoices between two firms."""

from decimal import Decimal
from xml.etree.ElementTree import Element

from commonday.formats.bank.postal_addresses import country_code
from commonday.formats.einvoices.document import (
    Document,
    Instalment,
    Party,
    if_a_reference,
    to_the_cent,
    unless_equal,
    unreadable,
)
from commonday.formats.elements import amount, every, first, text, total
from commonday.formats.parties import canonical_firm, is_vat_number
from commonday.formats.spellings import in_series
from commonday.kernel.hold_reasons import HoldReason, Topic

_COLLECTED = {
    "02": "direct debit",
    "03": "recibo",
    **dict.fromkeys(("05", "08"), "letra de cambio"),
    "19": "card",
}
_SETTLED_ELSEWHERE = {"06": "a documentary credit", "14": "a set-off", "18": "cash on delivery"}
_ORIGINALS, _CORRECTIONS = ("", "OO", "OC", "CO", "CC"), ("OR", "CR")
_IN_FULL, _BY_DIFFERENCE = "01", "02"
_INSTALMENTS = "PaymentDetails/Installment"
_SUMS = (
    "InvoiceTotals/TotalExecutableAmount|InvoiceTotals/InvoiceTotal|"
    f"InvoiceTotals/TotalGrossAmountBeforeTaxes|{_INSTALMENTS}/InstallmentAmount"
)


def _party(party: Element) -> Party:
    about = first(party, "LegalEntity|Individual")
    number = text(party, "TaxIdentification/TaxIdentificationNumber")[:200]
    name = " ".join(
        filter(
            None, (text(about, x) for x in ("CorporateName|Name", "FirstSurname", "SecondSurname"))
        )
    )
    country = country_code(text(about, "OverseasAddress/CountryCode")) or ""
    if text(party, "TaxIdentification/ResidenceTypeCode") in ("", "R"):
        country = "ES"
    # The country comes before the number only in trade within the EU, and not always then.
    for vat in map(canonical_firm, (number, country.replace("GR", "EL") + number)):
        if number and is_vat_number(vat):
            return Party(vat=vat, name=name)
    return Party(registered=(("", number),) if number else (), name=name, country=country)


def _number(header: Element) -> str:
    return in_series(text(header, "InvoiceSeriesCode"), text(header, "InvoiceNumber"))


def _cents(parent: Element, path: str) -> Decimal | None:
    """From 3.2.1 on, totals have up to eight decimals."""
    return None if (found := amount(parent, path)) is None else to_the_cent(found)


def _kind(header: Element, payable: Decimal) -> tuple[str, tuple[HoldReason, ...]]:
    """A correction in full replaces its invoice. Any other gives only the difference."""
    kind, method = text(header, "InvoiceClass")[:200], text(header, "Corrective/CorrectionMethod")
    if kind not in _CORRECTIONS and not every(header, "Corrective"):
        return "invoice" if kind in _ORIGINALS else kind, ()
    if payable < 0:
        return "credit note", ()
    if kind in _CORRECTIONS and method in (_IN_FULL, _BY_DIFFERENCE):
        return "corrected invoice" if method == _IN_FULL else "debit note", ()
    # A volume discount is a credit even with no minus, and Odoo writes a refund as an original.
    return "debit note", (HoldReason(Topic.TYPE, f"{kind} corrected by method {method[:10]}"),)


def _on_account(sums: Element) -> Decimal:
    listed = total(sums, "PaymentsOnAccount/PaymentOnAccount/PaymentOnAccountAmount")
    return listed or total(sums, "TotalPaymentsOnAccount")


def _against_totals(sums: Element) -> tuple[HoldReason, ...]:
    if (whole := amount(sums, "InvoiceTotal")) is None:
        return ()
    doubts: tuple[HoldReason, ...] = ()
    if (net := amount(sums, "TotalGrossAmountBeforeTaxes")) is not None:
        taxed, kept = net + total(sums, "TotalTaxOutputs"), total(sums, "TotalTaxesWithheld")
        if whole == taxed:  # some programs take the tax withheld off only afterwards
            whole -= kept
        doubts = unless_equal(whole, taxed - kept, "its net amount with tax, less tax withheld,")
    passed_on = total(sums, "ReimbursableExpenses/ReimbursableExpenses/ReimbursableExpensesAmount")
    whole += total(sums, "TotalReimbursableExpenses") or passed_on
    whole += total(sums, "TotalFinancialExpenses") - _on_account(sums)
    whole -= total(
        sums,
        "Subsidies/Subsidy/SubsidyAmount|AmountsWithheld/WithholdingAmount|"
        "PaymentInKind/PaymentInKindAmount",
    )
    what = "its total with expenses, less what is prepaid or kept back,"
    return doubts + unless_equal(amount(sums, "TotalExecutableAmount"), whole, what)


def _against_batch(batch: Element, invoices: list[Element]) -> tuple[HoldReason, ...]:
    count = amount(batch, "InvoicesCount")
    summed = sum(
        (total(each, "InvoiceTotals/TotalExecutableAmount") for each in invoices), Decimal(0)
    )
    stated = amount(batch, "TotalExecutableAmount/TotalAmount")
    return unless_equal(count, Decimal(len(invoices)), "the number of invoices in its batch") or (
        unless_equal(stated, summed, "the sum of its batch")
    )


def _instalment(part: Element) -> Instalment:
    return Instalment(
        due=text(part, "InstallmentDueDate"),
        amount=_cents(part, "InstallmentAmount"),
        method=_COLLECTED.get(text(part, "PaymentMeans"), ""),
        reference=if_a_reference(text(part, "PaymentReconciliationReference")),
    )


def read(root: Element) -> list[Document]:
    seller, buyer = (_party(first(root, f"Parties/{role}Party")) for role in ("Seller", "Buyer"))
    batch, factoring = (
        first(root, f"FileHeader/{x}") for x in ("Batch", "FactoringAssignmentData")
    )
    factor, invoices = _party(first(factoring, "Assignee")), every(root, "Invoices/Invoice")
    assigned = bool(factor.known_as()) and not factor.same_as(seller)
    of_batch, documents = _against_batch(batch, invoices), []
    # A factor's terms are for the whole batch.
    factors_terms = every(factoring, _INSTALMENTS) if len(invoices) == 1 else []
    for invoice in invoices:
        header, sums = first(invoice, "InvoiceHeader"), first(invoice, "InvoiceTotals")
        payable, parts = _cents(sums, "TotalExecutableAmount"), every(invoice, _INSTALMENTS)
        kind, doubts = _kind(header, payable or Decimal(0))
        means = (text(part, "PaymentMeans") for part in parts or factors_terms)
        doubts += tuple(
            HoldReason(Topic.PAYMENT_METHOD, _SETTLED_ELSEWHERE[code])
            for code in means
            if code in _SETTLED_ELSEWHERE
        )
        currency = text(invoice, "InvoiceIssueData/InvoiceCurrencyCode")
        documents.append(
            Document(
                number=_number(header),
                kind=kind,
                issued=text(invoice, "InvoiceIssueData/IssueDate"),
                currency=currency or text(batch, "InvoiceCurrencyCode"),
                payable=payable,
                seller=seller,
                buyer=buyer,
                payee=factor if assigned else None,
                instalments=list(map(_instalment, parts or factors_terms)),
                prepaid=to_the_cent(_on_account(sums)),
                names=tuple(filter(None, [_number(first(header, "Corrective"))])),
                doubts=doubts + _against_totals(sums) + of_batch,
                unreadable=unreadable(invoice, _SUMS),
            )
        )
    return documents
