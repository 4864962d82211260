"""Small tables and e-invoices, written for these tests."""

import io
import zipfile

from pypdf import PdfWriter

ALDER, BIRCH = "DE111111117", "DE222222220"
ISSUED, DUE = "2025-01-01", "2025-01-31"


def table(*rows, more="", party="Customer"):
    """Each row is a number, a firm and an amount, and then the cells of the `more` columns."""
    lines = [f"Invoice no,{party},Total{more and ','}{more},Invoice date,Due date"]
    return "\n".join(lines + [f"{row},{ISSUED},{DUE}" for row in rows]) + "\n"


def _ubl_party(firm):
    if firm.startswith("<"):
        return firm
    scheme = "<TaxScheme><ID>VAT</ID></TaxScheme>"
    return f"<PartyTaxScheme><CompanyID>{firm}</CompanyID>{scheme}</PartyTaxScheme>"


def ubl(number, amount, code=380, names=(), due=DUE, more="", buyer=BIRCH, seller=ALDER, paid=0):
    root = "CreditNote" if code == 381 else "Invoice"
    references = "".join(
        f"<BillingReference><InvoiceDocumentReference><ID>{name}</ID>"
        "</InvoiceDocumentReference></BillingReference>"
        for name in names
    )
    return f"""<{root} xmlns="urn:ubl"><ID>{number}</ID><IssueDate>{ISSUED}</IssueDate>
<DueDate>{due * (code != 381)}</DueDate><{root}TypeCode>{code}</{root}TypeCode>
<DocumentCurrencyCode>EUR</DocumentCurrencyCode>{references}
<AccountingSupplierParty><Party>{_ubl_party(seller)}</Party></AccountingSupplierParty>
<AccountingCustomerParty><Party>{_ubl_party(buyer)}</Party></AccountingCustomerParty>{more}
<LegalMonetaryTotal><PrepaidAmount>{paid}</PrepaidAmount><PayableAmount>{amount}</PayableAmount>
</LegalMonetaryTotal></{root}>""".encode()


def term(due="", amount="", words="", discount=""):
    """One of CII's payment terms."""
    day = due.replace("-", "")
    offer = f"<ApplicableTradePaymentDiscountTerms>{discount}</ApplicableTradePaymentDiscountTerms>"
    return f"""<SpecifiedTradePaymentTerms><Description>{words}</Description>
<DueDateDateTime><DateTimeString>{day}</DateTimeString></DueDateDateTime>
<PartialPaymentAmount>{amount}</PartialPaymentAmount>{discount and offer}
</SpecifiedTradePaymentTerms>"""


def cii(*terms, number=11, amount="100.00"):
    seller, buyer = (
        f'<SpecifiedTaxRegistration><ID schemeID="VA">{firm}</ID></SpecifiedTaxRegistration>'
        for firm in (ALDER, BIRCH)
    )
    return f"""<CrossIndustryInvoice xmlns="urn:cii"><ExchangedDocument><ID>{number}</ID>
<TypeCode>380</TypeCode><IssueDateTime><DateTimeString>20250101</DateTimeString></IssueDateTime>
</ExchangedDocument><SupplyChainTradeTransaction><ApplicableHeaderTradeAgreement>
<SellerTradeParty>{seller}</SellerTradeParty><BuyerTradeParty>{buyer}</BuyerTradeParty>
</ApplicableHeaderTradeAgreement><ApplicableHeaderTradeSettlement>
<InvoiceCurrencyCode>EUR</InvoiceCurrencyCode>{"".join(terms)}
<SpecifiedTradeSettlementHeaderMonetarySummation><DuePayableAmount>{amount}</DuePayableAmount>
</SpecifiedTradeSettlementHeaderMonetarySummation></ApplicableHeaderTradeSettlement>
</SupplyChainTradeTransaction></CrossIndustryInvoice>""".encode()


def pdf(**attachments):
    writer, out = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    for name, data in attachments.items():
        writer.add_attachment(f"{name.replace('_', '-')}.xml", data)
    writer.write(out)
    return out.getvalue()


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()
