"""What the reader takes for an open debt, and for how much."""

import io
from datetime import date

import openpyxl
import pytest
import xlwt
from odf import opendocument, text
from odf import table as odf_table
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from commonday.formats import alone, reader
from commonday.formats.limits import UnreadableError
from commonday.formats.reading import Options
from commonday.kernel.invoice import iso
from tests.files import ALDER, DUE, ISSUED, cii, pdf, table, term, ubl, zipped


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    options = {"currency": "EUR", "creditor": "Alder"} | options
    reading = reader.read([("", data)], Options(**options))
    reader.settle_uids(reading, {})
    return reading


def outcome(data, **options):
    """What would clear, and why each other row would not."""
    alone.settle(reading := read(data, **options))
    cleared = [invoice.cents for invoice in alone.clearable(reading)]
    return cleared + [row.reason for row in sorted(reading.rejected, key=lambda row: row.row)]


def cases(words):
    return [(word, result) for result, each in words.items() for word in each.split("|")]


STATUSES = {
    100: "|Open|Awaiting Payment|Overdue 12 days|Sent|Neachitată|Offen|Überfällig|nicht bezahlt|"
    "Impayée|Pendiente de pago|Da pagare|Approved",
    "not_a_debt": "Draft|Pro forma|Rejected|Written off|Factored|Ciornă|Respinsă|Cesionată|Entwurf|"
    "Ausgebucht|Abgetreten|Brouillon|Refusée|Irrécouvrable|Borrador|Rechazada|Incobrable|Bozza|"
    "Scartata|Ceduta|Open - factored",
    "collected": "Direct debit|Lastschrift|Prélèvement",
    "not_understood": "Parked by Q7|Awaiting approval|Not approved|?|7|Partially written off",
}
TYPES = {
    100: "|Invoice|Sales Invoice|Bill|SI|PI|Factură|Ausgangsrechnung|Facture client|Fattura|TD01",
    "credit_note": "Credit Invoice|Credit Memo|SC|PC|Factură storno|Gutschrift|Avoir|Abono|"
    "Nota di credito|TD04",
    "not_a_debt": "Payment|Proforma|Pro forma invoice|Estimate|Sales Order|PP|SR|Chitanță|Angebot|"
    "Zahlung|Devis|Bon de commande|Presupuesto|Pedido|Preventivo|Ordine|TD17",
    "not_understood": "ZX|Rechnungskorrektur|Corrected invoice",
}
UNTDID_1001 = {
    100: "71|80|82|84|218|219|295|326|331|380|382|383|386|387|388|389|394|500|527|575|623|633|780|"
    "875|876|877",
    "credit_note": "81|83|261|262|296|308|381|396|420|502|503|532",
    "not_a_debt": "130|325|393|457|458|472|473|501|553|817|870|935",
    "not_understood": "102|202|203|204|211|384|385|390|395|456|471|751|999",
}


@pytest.mark.parametrize(("word", "result"), cases(STATUSES))
def test_only_a_status_that_is_known_to_be_open_clears(word, result):
    assert outcome(table(f"1,Birch,1.00,{word}", more="Status")) == [result]


@pytest.mark.parametrize(("word", "result"), cases(TYPES))
def test_only_a_type_that_is_known_to_be_an_invoice_clears(word, result):
    assert outcome(table(f"1,Birch,1.00,{word}", more="Type")) == [result]


@pytest.mark.parametrize(("code", "result"), cases(UNTDID_1001))
def test_each_type_code_that_en_16931_allows(code, result):
    assert outcome(ubl(1, "1.00", int(code))) == [result]


def test_the_plain_form_keeps_the_meaning_of_its_statuses():
    rows = [f"{word},A,B,5,{ISSUED},{DUE},{word},0.93" for word in ("draft", "odd", "cancelled")]
    header = "uid,debtor,creditor,amount_cents,issue_date,due_date,status,score"
    assert outcome("\n".join([header, *rows])) == [5, 5, "cancelled"]


@pytest.mark.parametrize(
    ("columns", "cells", "result"),
    [
        ("Balance", "40.00", [4000]),
        ("Balance", "0", []),
        ("Remaining Amount", "25.50", [2550]),
        ("Saldo", "40", [4000]),
        ("Solde", "40", [4000]),
        ("Rest de plată", "40", [4000]),
        ("Pendiente", "40", [4000]),
        ("Residuo", "40", [4000]),
        ("Open", "No", []),
        ("Balance", "170.00", ["not_understood"]),
        ("Balance,Remaining", "100,40", ["not_understood"]),
        ("Amount paid", "1", [9900]),
        ("Paid", "1", []),
        ("InvoiceAmountPaid,InvoiceAmountDue", "60,40", [4000]),
        ("Montant réglé", "60", [4000]),
        ("Balance at 31/12", "40.00", ["not_understood"]),
        ("Sold la data", "40.00", ["not_understood"]),
        ("Ritenuta 20%", "20.00", ["not_understood"]),
        ("Neachitat", "40", [4000]),
        ("Montant dû", "40", [4000]),
        ("Open,Remaining Amount", "Yes,40", [4000]),
        ("Balance", "-100.00", ["not_understood"]),
        ("Open Balance", "0.00", ["bad_amount"]),
        ("Clearing Document", "1400000012", ["not_understood"]),
        ("Paid on", "2025-01-02", ["not_understood"]),
        ("Paid on,Payment date,Period,Payment account", ",03.01.2025,2025.01,1200", [10000]),
        ("Netto,MwSt,T.V.A.,MwSt.-Betrag,VAT %", "84.03,15.97,15.97,15.97,19.0", [10000]),
        ("UnitAmount,LineAmount", "5.00,50.00", [10000]),
        ("Art", "Gutschrift", ["not_understood"]),
        ("Starea", "Anulata", ["cancelled"]),
        ("Status", "Non payées", [10000]),
        ("Pagamento", "RIBA 30 gg", ["not_understood"]),
        ("Zahlungsbedingung", "Lastschrift", ["collected"]),
        ("Payment Method Code", "SEPA_DEBIT", ["collected"]),
        ("Description", "Business cards", [10000]),
        ("Whg", "usd", ["wrong_currency"]),
        ("Valuta", "03.01.2025", [10000]),
        ("Saldo,S/H Saldo", "50,H", ["credit_note"]),
        ("Original invoice", "7", ["not_understood"]),
        (
            "Délai de règlement,Zahlungsreferenz,Aliquota,Porto,Marge",
            "30,1234,22.00,4.90,9.10",
            [10000],
        ),
        ("Gewicht,Order total,Customer balance,Tipo", "1.50,300.00,950.00,F1", [10000]),
        ("State", "Ohio", [10000]),
        ("State", "draft", ["not_a_debt"]),
        ("Soll/Haben", "S", [10000]),
        ("Soll/Haben", "H", ["credit_note"]),
        ("Payment method,Payment type", "Transfer,Single", [10000]),
        ("Withholding", "15.00", ["not_understood"]),
        ("Withholding", "0.00", [10000]),
        ("Credits applied", "5", ["not_understood"]),
        ("Xyzzy", "12.34", ["not_understood"]),
        ("Amount", "40.00", ["not_understood"]),
        ("Amount,VAT,Qty,Days overdue,Credit limit,Zip", "84.03,15.97,2.5,9,500.00,101", [10000]),
        ("WKZ", "CHF", ["wrong_currency"]),
        ("Document currency,Local currency", "CHF,EUR", ["wrong_currency"]),
        ("Document currency,Local currency", "EUR,CHF", [10000]),
        ("Xyzzy", "USD", ["wrong_currency"]),
        ("Country", "FR", [10000]),
        ("Status,Payment status", "Approved,Paid", []),
        ("Status,Approval status", "Open,Rejected", ["not_a_debt"]),
        ("Factored", "yes", ["not_a_debt"]),
        ("Void", "no", [10000]),
        ("Zahlungsart", "SEPA-Lastschrift", ["collected"]),
        ("Payment method", "Credit card", ["collected"]),
        ("Modalità di pagamento", "Ri.Ba.", ["collected"]),
        ("Payment method", "Bank transfer", [10000]),
    ],
)
def test_no_column_that_could_change_the_debt_is_passed_over(columns, cells, result):
    assert outcome(table(f"1,Birch,100.00,{cells}", more=columns)) == result


def test_a_column_can_be_named_or_passed_over():
    data = table("1,Birch,100.00,12.34", more="Xyzzy")
    assert outcome(data, ignore=["xyzzy"]) == [10000]
    assert outcome(data, mapping={"balance": "Xyzzy"}) == [1234]
    assert outcome(table("1,Birch,100.00,5", more="Balance"), mapping={"balance": ""}) == [10000]


def test_a_contact_is_the_party_that_the_option_leaves_open():
    assert read(table("1,Birch,1", party="ContactName")).invoices[0].debtor == "Birch"


def test_a_number_can_show_that_it_is_no_invoice():
    assert outcome(table("PROFORMA-1,B,1", "CN-2,B,2", "CNC3,B,3")) == [
        300,
        *["not_understood"] * 2,
    ]


@pytest.mark.parametrize(
    "more",
    [
        "<PaymentMeans><PaymentMeansCode>59</PaymentMeansCode></PaymentMeans>",
        "<PaymentMeans><PaymentMeansCode>48</PaymentMeansCode></PaymentMeans>",
        "<PaymentMeans><PaymentMandate><ID>M1</ID></PaymentMandate></PaymentMeans>",
        "<PaymentTerms><Note>Zahlung per SEPA-Lastschrift, 14 Tage netto</Note></PaymentTerms>",
        "<PaymentTerms><Note>Der Betrag wird von Ihrem Konto abgebucht.</Note></PaymentTerms>",
    ],
)
def test_what_the_seller_collects_does_not_clear(more):
    assert outcome(ubl(1, "1.00", due="", more=more)) == ["collected"]


@pytest.mark.parametrize(
    ("note", "result"),
    [
        ("Bereits bezahlt am 03.01.2025", "not_understood"),
        ("Paid on 03.01.2025 by PayPal", "not_understood"),
        ("2% off if paid on or before 10.01.2025", 100),
        ("You may pay by direct debit or by transfer", 100),
    ],
)
def test_terms_may_say_that_it_is_paid(note, result):
    assert outcome(ubl(1, "1.00", more=f"<PaymentTerms><Note>{note}</Note></PaymentTerms>")) == [
        result
    ]


def test_a_gross_amount_comes_before_a_net_one():
    data = table("1,Birch,100.00,120.00", more="Amount Including VAT").replace("Total", "Amount")
    assert outcome(data) == [12000]


def test_instalments_that_each_repeat_the_total_are_held():
    data = table("11,Birch,1000,500", more="Rata") + f"11,Birch,1000,500,{ISSUED},2025-03-01"
    assert outcome(data) == ["not_understood"] * 2


def test_a_file_read_alone_applies_its_own_credit_notes_and_corrections():
    files = {"a": ubl(1, 100), "b": ubl(2, 30, 381, [1]), "c": ubl(3, 50), "d": ubl(4, 9, 384, [3])}
    assert outcome(zipped(files)) == [7000, 900, "cancelled"]


def schedule(data):
    return [(i.uid.partition("/")[2], i.cents, iso(i.due)) for i in read(data).invoices]


@pytest.mark.parametrize(
    "terms",
    [
        [term("2025-01-11", discount="<CalculationPercent>2</CalculationPercent>"), term(DUE)],
        [term("2025-01-11", words="Zahlbar mit 2% Skonto bis"), term(DUE, words="netto bis")],
        [term("2025-01-11", words="2% Skonto in 10 Tagen"), term(words="30 Tage netto")],
        [term(DUE, discount="<BasisPeriodMeasure>10</BasisPeriodMeasure>")],
        [term(DUE, words="2% Skonto in 10 Tagen")],
    ],
)
def test_a_discounts_date_is_not_the_due_date(terms):
    assert schedule(cii(*terms)) == [("11", 10000, DUE)]


def test_instalments_fall_due_apart_and_must_add_up():
    parts = [("11", 6000, DUE), ("11@2025-03-01", 4000, "2025-03-01")]
    assert schedule(cii(term(DUE, 60), term("2025-03-01", 40))) == parts
    assert schedule(cii(term(DUE, 60), term("2025-03-01"))) == parts
    assert schedule(table("11,Birch,60") + f"11,Birch,40,{ISSUED},2025-03-01") == parts
    assert outcome(cii(term(DUE, 60), term("2025-03-01", 60))) == ["not_understood"]
    assert outcome(cii(term(DUE), term("2025-03-01"))) == ["not_understood"]
    assert outcome(table("11,Birch,60", "11,Birch,40")) == [6000, "overlap"]


HEADER = ["Invoice no", "Customer", "Invoice date", "Due date", "Total", "Amount paid"]


def row(total=100, paid=0, issued=ISSUED, due=DUE):
    return ["1", "Birch", issued, due, total, paid]


def xlsx(cells, number_format=None, epoch=None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    book.active.append(HEADER)
    book.active.append(cells)
    book.active["E2"].number_format = number_format or "General"
    book.save(out)
    return out.getvalue()


def xls(error=False, number_format="General"):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a", cell_overwrite_ok=True)
    for at, cells in enumerate([HEADER, row()]):
        for column, cell in enumerate(cells):
            sheet.write(at, column, cell, xlwt.easyxf(num_format_str=number_format))
    if error:
        sheet.row(1).set_cell_error(5, "#REF!")
    book.save(out)
    return out.getvalue()


def ods(total, paid):
    book, sheet, out = (
        opendocument.OpenDocumentSpreadsheet(),
        odf_table.Table(name="a"),
        io.BytesIO(),
    )
    for cells in (HEADER, row(total, paid)):
        sheet.addElement(line := odf_table.TableRow())
        for cell in cells:
            made = odf_table.TableCell(
                **cell if isinstance(cell, dict) else {"valuetype": "string"}
            )
            if isinstance(cell, str):
                made.addElement(text.P(text=cell))
            line.addElement(made)
    book.spreadsheet.addElement(sheet)
    book.write(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("data", "result"),
    [
        (xlsx(row(paid="#N/A")), "bad_row"),
        (xlsx(row(paid="=E2")), "bad_row"),
        (xlsx(row(), "#,##0.00 [$CHF-807]"), "wrong_currency"),
        (xlsx(row(), '#,##0.00 "Lei"'), "wrong_currency"),
        (xlsx(row(), '#,##0.00 "TL"'), "wrong_currency"),
        (xlsx(row(), '"£"#,##0.00'), "wrong_currency"),
        (xlsx(row(), '#,##0.00\\ "€";[Red]-#,##0.00\\ "€"'), 10000),
        (xlsx(row(), "[$-409]#,##0.00"), 10000),
        (xlsx(row(100034.56 - 100000)), 3456),
        (xlsx(row(33.333)), "bad_amount"),
        (xls(error=True), "bad_row"),
        (xls(number_format="[$USD] 0.00"), "wrong_currency"),
        (xls(), 10000),
        (ods("100", {"formula": "of:=[.E2]"}), "bad_row"),
        (ods({"valuetype": "currency", "currency": "CHF", "value": 5}, "0"), "wrong_currency"),
        (ods({"valuetype": "currency", "currency": "EUR", "value": 5}, "0"), 500),
    ],
    ids=range(16),
)
def test_a_workbooks_errors_currencies_and_noise(data, result):
    assert outcome(data) == [result]


def test_a_workbook_may_count_its_days_from_1904():
    data = xlsx(row(issued=44196, due=date(2025, 1, 31)), epoch=CALENDAR_MAC_1904)
    [invoice] = read(data).invoices
    assert (iso(invoice.issued), iso(invoice.due)) == (ISSUED, DUE)


AGEING = f"""Alder Ltd
Aged receivables detail

Invoice no,Invoice date,Due date,Current,1 - 30,Older,Total
Birch Ltd,,,,,,
11,{ISSUED},{DUE},100.00,,,100.00
Aged receivables detail,,,,,,
12,{ISSUED},{DUE},,20.00,,20.00
Total Birch Ltd,,,100.00,20.00,,120.00
Total Oil SA,,,,,,
13,{ISSUED},{DUE},5.00,,,5.00
Total Total Oil SA,,,5.00,,,5.00
Total,,,105.00,20.00,,125.00
"""


@pytest.mark.parametrize("options", [{}, {"creditor": None, "own_firm": "Alder"}])
@pytest.mark.parametrize("total", ["Total", "Sum of ages"])
def test_an_ageing_report_gives_each_row_its_headings_firm(options, total):
    reading = read(AGEING.replace(",Total\n", f",{total}\n"), **options)
    found = [(i.uid, i.debtor, i.cents) for i in reading.invoices]
    assert found == [
        ("Alder/11", "Birch Ltd", 10000),
        ("Alder/12", "Birch Ltd", 2000),
        ("Alder/13", "Total Oil SA", 500),
    ]
    assert not reading.rejected


@pytest.mark.parametrize("ages", [",,", "90.00,,"])
def test_ages_that_differ_from_the_total_pay_nothing(ages):
    assert outcome(AGEING.replace("100.00,,,", f"{ages},", 1)) == [2000, 500, "bad_amount"]


def test_a_row_with_no_heading_of_its_own_is_nobodys():
    assert outcome(AGEING.replace("Total Oil SA,,,,,,\n", "")) == [10000, 2000, "bad_party"]


@pytest.mark.parametrize("heading", ["Bolt Ltd,,,5.00,,,5.00", "Bolt,Tel 0123,,,,,", "3M,,,,,,"])
def test_a_heading_that_is_not_understood_ends_the_group_before_it(heading):
    rows = [line for line in AGEING.splitlines() if not line.startswith("Total")]
    reading = read("\n".join([*rows[:-1], heading, rows[-1]]))
    assert [invoice.uid for invoice in reading.invoices] == ["Alder/11", "Alder/12"]


@pytest.mark.parametrize("after", ["Birch Ltd,,,,,,\n", "Aged receivables detail,,,,,,\n"])
def test_headings_on_two_levels_are_refused(after):
    job = f"Garden job,,,,,,\n9,{ISSUED},{DUE},1.00,,,1.00\nTotal Garden job,,,1.00,,,1.00\n"
    with pytest.raises(UnreadableError, match="two levels"):
        read(AGEING.replace(after, after + job, 1))


def test_a_pdf_may_have_other_attachments_and_a_zip_a_pdf_copy():
    invoice = cii(term(DUE))
    assert outcome(pdf(factur_x=invoice, support=ubl(9, 5), notes=b"<a>")) == [10000]
    assert outcome(pdf(invoice=invoice, notes=b"<timesheet/>")) == [10000]
    assert outcome(zipped({"11.xml": invoice, "copy.pdf": pdf()})) == [10000]
    assert outcome(zipped({"11.xml": invoice, "11.pdf": pdf(factur_x=invoice)})) == [10000]
    assert outcome(zipped({"11.xml": invoice, "11.pdf": pdf(), "12.pdf": pdf()})) == [
        10000,
        "bad_row",
    ]


def test_zugferd_1_is_read_and_may_leave_out_what_is_due():
    data = cii(term(DUE)).decode()
    for now, then in (
        ("CrossIndustryInvoice", "CrossIndustryDocument"),
        ("ExchangedDocument", "HeaderExchangedDocument"),
        ("SupplyChainTradeTransaction", "SpecifiedSupplyChainTradeTransaction"),
        ("ApplicableHeaderTrade", "ApplicableSupplyChainTrade"),
        ("HeaderMonetary", "Monetary"),
        ("<DuePayableAmount>", "<TotalPrepaidAmount>30</TotalPrepaidAmount><GrandTotalAmount>"),
        ("/DuePayableAmount", "/GrandTotalAmount"),
    ):
        data = data.replace(now, then)
    assert schedule(pdf(ZUGFeRD_invoice=data.encode())) == [("11", 7000, DUE)]
    assert read(data).invoices[0].creditor == ALDER


def fattura(*payments, kind="TD01", about="", vat="I", more=""):
    parties = (
        f"<{role}><DatiAnagrafici><IdFiscaleIVA><IdPaese>IT</IdPaese><IdCodice>{code}</IdCodice>"
        f"</IdFiscaleIVA></DatiAnagrafici></{role}>"
        for role, code in (
            ("CedentePrestatore", "01234567897"),
            ("CessionarioCommittente", "07654321095"),
        )
    )
    details = (
        f"<DettaglioPagamento><ModalitaPagamento>{how}</ModalitaPagamento><DataScadenzaPagamento>"
        f"{due}</DataScadenzaPagamento><ImportoPagamento>{amount}</ImportoPagamento></DettaglioPagamento>"
        for how, due, amount in payments
    )
    return f"""<p:FatturaElettronica xmlns:p="urn:it"><FatturaElettronicaHeader>{"".join(parties)}
</FatturaElettronicaHeader><FatturaElettronicaBody><DatiGenerali><DatiGeneraliDocumento>
<TipoDocumento>{kind}</TipoDocumento><Divisa>EUR</Divisa><Data>{ISSUED}</Data><Numero>7</Numero>
{about}</DatiGeneraliDocumento>{more}</DatiGenerali><DatiBeniServizi><DatiRiepilogo>
<ImponibileImporto>100.00</ImponibileImporto><Imposta>22.00</Imposta>
<EsigibilitaIVA>{vat}</EsigibilitaIVA></DatiRiepilogo></DatiBeniServizi>
<DatiPagamento>{"".join(details)}</DatiPagamento></FatturaElettronicaBody></p:FatturaElettronica>"""


def test_fatturapa_gives_what_the_buyer_pays_the_seller():
    [invoice] = read(fattura(("MP05", DUE, "122.00"))).invoices
    assert (invoice.uid, invoice.debtor, invoice.cents) == (
        "IT01234567897/7",
        "IT07654321095",
        12200,
    )
    withheld = "<DatiRitenuta><ImportoRitenuta>20.00</ImportoRitenuta></DatiRitenuta>"
    assert outcome(fattura(about=withheld), terms=30) == [10200]
    assert outcome(fattura(vat="S"), terms=30) == [10000]
    assert outcome(fattura(("MP05", DUE, "122.00"), vat="S")) == ["not_understood"]
    assert outcome(fattura(("MP05", DUE, 100), ("MP05", "2025-03-01", 22))) == [10000, 2200]
    assert outcome(fattura(("MP05", DUE, 100), ("MP12", "2025-03-01", 22))) == [10000, "collected"]
    named = "<DatiFattureCollegate><IdDocumento>6</IdDocumento></DatiFattureCollegate>"
    [credit] = read(fattura(kind="TD04", more=named)).credits
    assert (credit.note.names, credit.note.cents) == (("6",), 12200)


def test_a_signed_fatturapa_is_opened():
    from asn1crypto import cms

    content = {"content_type": "data", "content": fattura(("MP05", DUE, "122.00")).encode()}
    signed = {
        "version": 1,
        "digest_algorithms": [],
        "signer_infos": [],
        "encap_content_info": content,
    }
    data = cms.ContentInfo({"content_type": "signed_data", "content": signed}).dump()
    assert outcome(data) == [12200]
    with pytest.raises(UnreadableError, match="damaged"):
        read(data[:200])


def faktura(
    payment=f"<TerminPlatnosci><Termin>{DUE}</Termin></TerminPlatnosci>", kind="VAT", total=123
):
    return f"""<Faktura xmlns="urn:pl">
<Podmiot1><DaneIdentyfikacyjne><NIP>1234563218</NIP></DaneIdentyfikacyjne></Podmiot1>
<Podmiot2><DaneIdentyfikacyjne><KodUE>DE</KodUE><NrVatUE>222222220</NrVatUE></DaneIdentyfikacyjne>
</Podmiot2><Fa><KodWaluty>EUR</KodWaluty><P_1>{ISSUED}</P_1><P_2>FV/1</P_2><P_15>{total}</P_15>
<RodzajFaktury>{kind}</RodzajFaktury><DaneFaKorygowanej><NrFaKorygowanej>FV/0</NrFaKorygowanej>
</DaneFaKorygowanej><Platnosc>{payment}</Platnosc></Fa></Faktura>"""


def test_ksef_gives_what_is_still_to_pay():
    [invoice] = read(faktura()).invoices
    assert (invoice.uid, invoice.debtor, invoice.cents) == (
        "PL1234563218/FV/1",
        "DE222222220",
        12300,
    )
    days = "<Ilosc>30</Ilosc><Jednostka>dni</Jednostka>{}"
    days = f"<TerminPlatnosci><TerminOpis>{days}</TerminOpis></TerminPlatnosci>"
    assert schedule(faktura(days.format(""))) == [("FV/1", 12300, DUE)]
    assert outcome(
        faktura(days.format("<ZdarzeniePoczatkowe>od dostawy</ZdarzeniePoczatkowe>"))
    ) == ["bad_date"]
    part = (
        "<ZaplataCzesciowa><KwotaZaplatyCzesciowej>23</KwotaZaplatyCzesciowej></ZaplataCzesciowa>"
    )
    assert outcome(faktura(part), terms=30) == [10000]
    assert outcome(faktura("<Zaplacono>1</Zaplacono>")) == outcome(faktura("", "ZAL")) == []
    assert outcome(faktura("<RachunekBankowyFaktora/>"), terms=30) == ["not_a_debt"]
    assert outcome(faktura("<OpisPlatnosci>Polecenie zapłaty</OpisPlatnosci>")) == ["collected"]
    arrears = "<Rozliczenie><Obciazenia><Kwota>9</Kwota></Obciazenia></Rozliczenie><Platnosc>"
    assert outcome(faktura().replace("<Platnosc>", arrears)) == ["not_understood"]
    assert outcome(faktura(kind="KOR", total=5)) == [500]
    assert read(faktura(kind="KOR", total=-5)).credits[0].note.cents == 500


def test_a_tab_or_line_break_in_a_name_becomes_a_space():
    found = read(table('1,"Birch\r\n  Ltd",1', '2,"Birch\tLtd",1')).invoices
    assert [invoice.debtor for invoice in found] == ["Birch Ltd"] * 2


def test_a_json_error_gives_its_line():
    with pytest.raises(UnreadableError, match="at line 3, column"):
        read('{"invoices": [\n{"uid": "a"},\n{"uid" "b"}\n]}')
