"""Spain's Facturae."""

import base64

import pytest

from commonday.formats.limits import UnreadableError
from tests.files import DUE, ISSUED
from tests.readings import outcome, read, schedule

SELLER, BUYER, FACTOR = "B74123050", "B88301742", "A58818501"


def party(
    number,
    residence="R",
    about="<LegalEntity><CorporateName>Pluma SL</CorporateName></LegalEntity>",
):
    return f"""<TaxIdentification><ResidenceTypeCode>{residence}</ResidenceTypeCode>
<TaxIdentificationNumber>{number}</TaxIdentificationNumber></TaxIdentification>{about}"""


def instalments(*parts):
    each = (
        f"<Installment><InstallmentDueDate>{due}</InstallmentDueDate><InstallmentAmount>{amount}"
        f"</InstallmentAmount><PaymentMeans>{means}</PaymentMeans></Installment>"
        for due, amount, means in parts
    )
    return f"<PaymentDetails>{''.join(each)}</PaymentDetails>"


def factura(payable="121.00", total=None, sums="", parts=None, header="", number=7, kind="OO"):
    parts = instalments((DUE, payable, "04")) if parts is None else parts
    return f"""<Invoice><InvoiceHeader><InvoiceNumber>{number}</InvoiceNumber>{header}
<InvoiceClass>{kind}</InvoiceClass></InvoiceHeader><InvoiceIssueData><IssueDate>{ISSUED}</IssueDate>
<InvoiceCurrencyCode>EUR</InvoiceCurrencyCode></InvoiceIssueData><InvoiceTotals>
<InvoiceTotal>{total or payable}</InvoiceTotal>{sums}
<TotalExecutableAmount>{payable}</TotalExecutableAmount></InvoiceTotals>{parts}</Invoice>"""


def facturae(*invoices, header="", buyer=None):
    return f"""<fe:Facturae xmlns:fe="urn:es"><FileHeader>{header}</FileHeader><Parties>
<SellerParty>{party(SELLER)}</SellerParty><BuyerParty>{buyer or party(BUYER)}</BuyerParty></Parties>
<Invoices>{"".join(invoices or [factura()])}</Invoices></fe:Facturae>"""


def corrective(payable, method, kind="OR"):
    named = f"""<Corrective><InvoiceNumber>6</InvoiceNumber><InvoiceSeriesCode>A</InvoiceSeriesCode>
<CorrectionMethod>{method}</CorrectionMethod></Corrective>"""
    return facturae(factura(payable, header=named, kind=kind))


def test_the_series_goes_before_the_number_and_the_country_before_the_nif():
    reading = read(facturae(factura(header="<InvoiceSeriesCode>A25-</InvoiceSeriesCode>")))
    [invoice] = reading.invoices
    assert (invoice.uid, invoice.debtor, invoice.cents) == (
        f"ES{SELLER}/A25-7",
        f"ES{BUYER}",
        12100,
    )
    assert reading.creditor_names == {f"ES{SELLER}": "Pluma SL"}


@pytest.mark.parametrize(
    ("number", "residence", "country", "firm"),
    [
        ("DE136695976", "U", "DEU", "DE136695976"),
        ("136695976", "U", "DEU", "DE136695976"),
        ("12-3456789", "E", "USA", "US:12-3456789"),
        ("ES12345678Z", "R", "", "ES12345678Z"),
        ("12345678Z", "R", "", "ES12345678Z"),
        (f"ES{BUYER}", "R", "", f"ES{BUYER}"),
    ],
)
def test_a_foreign_buyer_keeps_its_country(number, residence, country, firm):
    abroad = f"<OverseasAddress><CountryCode>{country}</CountryCode></OverseasAddress>"
    about = f"<Individual><Name>Ana</Name><FirstSurname>Gil</FirstSurname>{abroad}</Individual>"
    reading = read(facturae(buyer=party(number, residence, about)))
    assert reading.debtor_names == {firm: "Ana Gil"}


def test_what_is_owed_is_after_tax_withheld_deposits_and_retention_and_with_expenses():
    sums = """<TotalGrossAmountBeforeTaxes>100</TotalGrossAmountBeforeTaxes>
<TotalTaxOutputs>21</TotalTaxOutputs><TotalTaxesWithheld>15</TotalTaxesWithheld>
<TotalPaymentsOnAccount>30</TotalPaymentsOnAccount>
<AmountsWithheld><WithholdingAmount>5</WithholdingAmount></AmountsWithheld>
<TotalReimbursableExpenses>2</TotalReimbursableExpenses>"""
    for total in ("106", "121"):
        assert outcome(facturae(factura("73.00", total, sums))) == [7300]
    assert outcome(facturae(factura("88.00", "106", sums))) == ["not_understood"]
    assert outcome(facturae(factura("78.00", "111", sums))) == ["not_understood"]
    assert outcome(facturae(factura("120.99600000"))) == [12100]


def test_each_instalment_has_its_date_and_its_means():
    def paid(*parts):
        return facturae(factura(parts=instalments(*parts)))

    two = paid((DUE, 100, "04"), ("2025-03-01", 21, "04"))
    assert schedule(two) == [("7", 10000, DUE), ("7@2025-03-01", 2100, "2025-03-01")]
    assert outcome(paid((ISSUED, 21, "19"), (DUE, 100, "04"))) == [10000, "collected"]
    assert outcome(paid((DUE, 100, "04"))) == outcome(paid((DUE, 121, "14"))) == ["not_understood"]
    for means in ("02", "03", "05", "08", "19"):
        assert outcome(paid((DUE, 121, means))) == ["collected"]


def test_a_batch_must_have_all_its_invoices():
    def batch(count, total):
        sums = f"<TotalExecutableAmount><TotalAmount>{total}</TotalAmount></TotalExecutableAmount>"
        header = f"<Batch><InvoicesCount>{count}</InvoicesCount>{sums}</Batch>"
        return outcome(facturae(factura(), factura("9.00", number=8), header=header))

    assert batch(2, 130) == [12100, 900]
    assert batch(3, 130) == batch(2, 140) == ["not_understood"] * 2


def test_a_correction_replaces_its_invoice_or_gives_the_difference():
    assert read(corrective("100.00", "01")).details[0].corrects == "A6"
    assert read(corrective("5.00", "02")).details[0].corrects is None
    assert outcome(corrective("5.00", "02")) == [500]
    for method, kind in (("01", "OO"), ("02", "OR"), ("03", "OR")):
        [credit] = read(corrective("-5.00", method, kind)).credits
        assert (credit.note.names, credit.note.cents, credit.note.doubtful) == (("A6",), 500, False)
    for method, kind in (("01", "OO"), ("03", "OR")):
        assert outcome(corrective("5.00", method, kind)) == ["not_understood"]


def test_a_factored_invoice_is_owed_to_the_factor_on_its_terms():
    assigned = f"<Assignee>{party(FACTOR)}</Assignee>{instalments(('2025-04-01', 121, '04'))}"
    header = f"<FactoringAssignmentData>{assigned}</FactoringAssignmentData>"
    data = facturae(factura(parts=""), header=header)
    [invoice] = read(data).invoices
    assert (invoice.uid, invoice.creditor) == (f"ES{SELLER}/7", f"ES{FACTOR}")
    assert schedule(data) == [("7", 12100, "2025-04-01")]


def test_a_signature_may_sit_in_the_invoice_or_wrap_it():
    plain, packed = facturae(), base64.encodebytes(facturae().encode()).decode()
    for signed in (
        plain.replace("</Invoices>", "</Invoices><Signature><Object/></Signature>"),
        f"<Signature><Object>{plain}</Object></Signature>",
        f"<Signature><Object>{packed}</Object><Object>not base64</Object></Signature>",
        f"<AFIRMA><CONTENT>{packed}</CONTENT><Signature/></AFIRMA>",
    ):
        assert outcome(signed) == [12100]
    with pytest.raises(UnreadableError, match="several"):
        read(f"<Signature><Object>{plain}</Object><Object>{packed}</Object></Signature>")
