"""What the reader takes for an open debt, and for how much."""

import pytest

from commonday.formats.limits import UnreadableError
from tests.files import DUE, ISSUED, cii, table, term, ubl, zipped
from tests.readings import outcome, read, schedule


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


def test_a_tab_or_line_break_in_a_name_becomes_a_space():
    found = read(table('1,"Birch\r\n  Ltd",1', '2,"Birch\tLtd",1')).invoices
    assert [invoice.debtor for invoice in found] == ["Birch Ltd"] * 2


def test_a_json_error_gives_its_line():
    with pytest.raises(UnreadableError, match="at line 3, column"):
        read('{"invoices": [\n{"uid": "a"},\n{"uid" "b"}\n]}')
