import io

import pytest
from pypdf import PdfWriter

from commonday.formats import reader
from commonday.formats.limits import UnreadableError
from commonday.formats.reading import Options
from commonday.kernel.invoice import Invoice, day_of

VAT = """<a:PartyTaxScheme><b:CompanyID>{}</b:CompanyID>
<a:TaxScheme><b:ID>VAT</b:ID></a:TaxScheme></a:PartyTaxScheme>"""
NAME = "<a:PartyName><b:Name>{}</b:Name></a:PartyName>"
LEGAL = '<a:PartyLegalEntity><b:CompanyID schemeID="0002">{}</b:CompanyID></a:PartyLegalEntity>'
CUSTOMER_NUMBER = "<a:PartyIdentification><b:ID>17</b:ID></a:PartyIdentification>"
BUYER = VAT.format("DE 136695976")
CII = b"""<r:CrossIndustryInvoice xmlns:r="urn:r" xmlns="urn:ram">
<r:ExchangedDocument><ID>0042</ID><TypeCode>380</TypeCode>
<IssueDateTime><DateTimeString format="102">20250301</DateTimeString></IssueDateTime>
</r:ExchangedDocument><r:SupplyChainTradeTransaction><ApplicableHeaderTradeAgreement>
<SellerTradeParty><SpecifiedTaxRegistration><ID schemeID="FC">1/2</ID></SpecifiedTaxRegistration>
<SpecifiedTaxRegistration><ID schemeID="VA">RO123456</ID></SpecifiedTaxRegistration>
</SellerTradeParty><BuyerTradeParty><SpecifiedTaxRegistration><ID schemeID="VA">DE136695976</ID>
</SpecifiedTaxRegistration></BuyerTradeParty></ApplicableHeaderTradeAgreement>
<ApplicableHeaderTradeSettlement><InvoiceCurrencyCode>EUR</InvoiceCurrencyCode>
<SpecifiedTradePaymentTerms><DueDateDateTime><DateTimeString format="102">20250331</DateTimeString>
</DueDateDateTime></SpecifiedTradePaymentTerms><SpecifiedTradeSettlementHeaderMonetarySummation>
<GrandTotalAmount>1500</GrandTotalAmount><DuePayableAmount>1.250</DuePayableAmount>
</SpecifiedTradeSettlementHeaderMonetarySummation></ApplicableHeaderTradeSettlement>
</r:SupplyChainTradeTransaction></r:CrossIndustryInvoice>"""
EXPECTED = Invoice(
    "RO123456/0042", "DE136695976", "RO123456", 125, day_of("2025-03-01"), day_of("2025-03-31")
)


def ubl(
    root="Invoice", code=380, due="2025-03-31", payable="1.25", buyer=BUYER, payee="", ccy="EUR"
):
    return f"""<?xml version="1.0"?><{root} xmlns="urn:ubl" xmlns:a="urn:cac" xmlns:b="urn:cbc">
<b:ID>0042</b:ID><b:IssueDate>2025-03-01</b:IssueDate><b:DueDate>{due}</b:DueDate>
<b:InvoiceTypeCode>{code}</b:InvoiceTypeCode><b:DocumentCurrencyCode>{ccy}</b:DocumentCurrencyCode>
<a:AccountingSupplierParty><a:Party>{NAME.format("Seller")}{VAT.format("RO123456")}</a:Party>
</a:AccountingSupplierParty><a:AccountingCustomerParty><a:Party>{buyer}</a:Party>
</a:AccountingCustomerParty><a:PayeeParty>{payee}</a:PayeeParty><a:LegalMonetaryTotal>
<b:TaxInclusiveAmount>1500</b:TaxInclusiveAmount><b:PrepaidAmount>1498.75</b:PrepaidAmount>
<b:PayableAmount currencyID="{ccy}">{payable}</b:PayableAmount></a:LegalMonetaryTotal>
</{root}>""".encode()


def pdf(attachment):
    writer, out = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    if attachment:
        writer.add_attachment("factur-x.xml", attachment)
    writer.write(out)
    return out.getvalue()


def read(data, **options):
    return reader.read([("", data)], Options(currency="EUR", **options))


@pytest.mark.parametrize(
    "data", [ubl(), CII, pdf(CII), ubl(payee=NAME.format("Seller"))], ids=range(4)
)
def test_each_syntax_gives_what_is_still_due(data):
    assert read(data).invoices == [EXPECTED]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"root": "CreditNote"}, "credit_note"),
        ({"code": 381}, "credit_note"),
        ({"payable": "-5.00"}, "bad_amount"),
        ({"payable": "0.00"}, "bad_amount"),
        ({"due": ""}, "bad_date"),
        ({"due": "2025-02-01"}, "negative_maturity"),
        ({"ccy": "DKK"}, "wrong_currency"),
        ({"buyer": CUSTOMER_NUMBER}, "bad_party"),
    ],
)
def test_what_cannot_clear_gets_its_reason(change, reason):
    assert [rejection.reason for rejection in read(ubl(**change)).rejected] == [reason]


def test_default_terms_stand_in_for_a_missing_due_date():
    assert read(ubl(due=""), terms=30).invoices == [EXPECTED]


def test_a_party_is_its_vat_number_else_a_registered_id_else_its_name():
    named = CUSTOMER_NUMBER + NAME.format("Odd Shop")
    buyers = [named + LEGAL.format(9) + BUYER, named + LEGAL.format(9), named]
    found = [read(ubl(buyer=buyer)).invoices[0].debtor for buyer in buyers]
    assert found == ["DE136695976", "0002:9", "Odd Shop"]


def test_a_factored_invoice_is_owed_to_the_payee_under_the_sellers_number():
    [invoice] = read(ubl(payee=NAME.format("Factor") + LEGAL.format(77))).invoices
    assert (invoice.uid, invoice.creditor) == ("RO123456/0042", "0002:77")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'<!DOCTYPE x [<!ENTITY a "b">]><Invoice>&a;</Invoice>', "DTD"),
        (ubl()[:-20], "not well formed"),
        (b"<html></html>", "EN 16931"),
        (pdf(None), "no e-invoice attached"),
    ],
    ids=range(4),
)
def test_other_xml_and_pdfs_are_refused(data, words):
    with pytest.raises(UnreadableError, match=words):
        read(data)
