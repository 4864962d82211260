"""What every syntax of e-invoice has in common: its figures must add up, and its terms are kept."""

import pytest

from commonday.kernel.terms import Dated, SplitPayment
from tests.files import ALDER, DUE, cii, term, ubl, zipped
from tests.readings import outcome, read, schedule
from tests.unit.test_facturae import factura, facturae, instalments
from tests.unit.test_national_einvoices import faktura, fattura

HELD = ["not_understood"]


def with_sums(data, **sums):
    data = data if isinstance(data, str) else data.decode()
    at = next(tag for tag in ("<PayableAmount>", "<DuePayableAmount>") if tag in data)
    return data.replace(at, "".join(f"<{k}>{v}</{k}>" for k, v in sums.items()) + at)


def means(*codes):
    return "".join(
        f"<PaymentMeans><PaymentMeansCode>{c}</PaymentMeansCode></PaymentMeans>" for c in codes
    )


def test_the_total_less_what_is_prepaid_with_rounding_is_the_payable():
    sound = with_sums(ubl(1, 80, paid=20), TaxInclusiveAmount="99.60", PayableRoundingAmount="0.40")
    assert outcome(sound) == [8000]
    wrong = with_sums(ubl(1, 100, paid=20), TaxInclusiveAmount=100)
    assert outcome(wrong) == HELD
    assert (
        "says 100, and its total less what is prepaid is 80"
        in read(wrong).details[0].doubts[0].word
    )
    assert outcome(with_sums(cii(term(DUE)), GrandTotalAmount=130, TotalPrepaidAmount=30)) == [
        10000
    ]
    assert outcome(with_sums(cii(term(DUE)), GrandTotalAmount=130)) == HELD
    less = "<Rozliczenie><Odliczenia><Kwota>23</Kwota></Odliczenia>"
    less += "<DoZaplaty>{}</DoZaplaty></Rozliczenie><Platnosc>"
    assert outcome(faktura().replace("<Platnosc>", less.format(100))) == [10000]
    assert outcome(faktura().replace("<Platnosc>", less.format(110))) == HELD
    total = "<ImportoTotaleDocumento>{}</ImportoTotaleDocumento>"
    assert outcome(fattura(about=total.format(122)), terms=30) == [12200]
    assert outcome(fattura(about=total.format(222)), terms=30) == HELD


def taxed(*taxes, **sums):
    totals = "".join(
        f'<TaxTotal><TaxAmount currencyID="{currency}">{tax}</TaxAmount></TaxTotal>'
        for tax, currency in taxes
    )
    data = with_sums(ubl(1, 119), TaxInclusiveAmount=119, **sums)
    return data.replace("<LegalMonetaryTotal>", f"{totals}<LegalMonetaryTotal>")


def test_the_net_amount_with_vat_is_the_total():
    assert outcome(taxed((19, "EUR"), (80, "PLN"), TaxExclusiveAmount=100)) == [11900]
    assert outcome(taxed((12, "EUR"), (7, "EUR"), TaxExclusiveAmount=100)) == [11900]
    assert outcome(taxed((19, "EUR"), TaxExclusiveAmount=19, LineExtensionAmount=100)) == [11900]
    assert outcome(taxed((19, "EUR"), TaxExclusiveAmount=10)) == HELD
    for net, expected in ((81, [10000]), (8, HELD)):
        sums = {"TaxBasisTotalAmount": net, "TaxTotalAmount": 19, "GrandTotalAmount": 100}
        assert outcome(with_sums(cii(term(DUE)), **sums)) == expected
    for net, expected in ((100, [12300]), (10, HELD)):
        sums = f"<P_13_1>{net}</P_13_1><P_14_1>23</P_14_1><P_15>"
        assert outcome(faktura().replace("<P_15>", sums)) == expected


def test_the_payments_of_a_fatturapa_do_not_bear_out_a_total_that_its_summary_denies():
    whole = "<ImportoTotaleDocumento>100</ImportoTotaleDocumento>"
    less = "<ScontoMaggiorazione><Tipo>SC</Tipo><Importo>22</Importo></ScontoMaggiorazione>"
    assert outcome(fattura(("MP05", DUE, "100.00"), about=whole)) == HELD
    assert outcome(fattura(("MP05", DUE, "100.00"), about=less + whole)) == [10000]


def test_a_sum_that_is_no_number_does_not_count_as_absent():
    paid = "<ZaplataCzesciowa><KwotaZaplatyCzesciowej>61,50</KwotaZaplatyCzesciowej>"
    assert outcome(faktura().replace("<Platnosc>", f"<Platnosc>{paid}</ZaplataCzesciowa>")) == HELD
    [rejected] = read(ubl(1, "1.190,00")).rejected
    assert "PayableAmount '1.190,00' is not a number" in rejected.message


def test_what_is_wrong_with_an_amount_is_said():
    [rejected] = read(ubl(1, 0, paid=119)).rejected
    assert rejected.message == "It has nothing to pay, since 119 is prepaid. Leave it out."
    over = fattura(("MP05", DUE, "61.00"), ("MP05", "2025-06-30", "61.01"))
    [doubt] = read(over).details[0].doubts
    assert "the sum of its instalments is 122.01" in doubt.word


def test_factur_x_minimum_has_no_field_for_what_is_prepaid():
    profile = "GuidelineSpecifiedDocumentContextParameter"
    context = (
        f"<ExchangedDocumentContext><{profile}><ID>urn:factur-x.eu:1p0:minimum</ID></{profile}>"
    )
    data = with_sums(cii(term(DUE)), GrandTotalAmount=130)
    data = data.replace(
        "<ExchangedDocument>", f"{context}</ExchangedDocumentContext><ExchangedDocument>"
    )
    assert outcome(data) == [10000]


def test_a_credit_note_that_does_not_add_up_is_in_doubt():
    [credit] = read(with_sums(ubl(2, 50, 381, ["1"]), TaxInclusiveAmount=5)).credits
    assert credit.note.doubtful


@pytest.mark.parametrize("asked", ["0.00", "60.00", "500.00"])
def test_one_instalment_that_is_not_the_payable_holds_the_invoice(asked):
    dated = f"<PaymentTerms><Amount>{asked}</Amount>"
    dated += f"<PaymentDueDate>{DUE}</PaymentDueDate></PaymentTerms>"
    for data in (
        fattura(("MP05", DUE, asked)),
        cii(term(DUE, asked)),
        ubl(1, 100, more=dated),
        facturae(factura(parts=instalments((DUE, asked, "04")))),
    ):
        assert outcome(data) == HELD


def test_a_deposit_by_card_leaves_the_rest_a_debt():
    parts = ("MP08", "", 22), ("MP05", DUE, 50), ("MP05", "2025-03-01", 50)
    assert schedule(fattura(*parts)) == [("7", 5000, DUE), ("7@2025-03-01", 5000, "2025-03-01")]
    assert outcome(ubl(1, 80, paid=20, more=means(48, 58))) == [8000]
    assert outcome(ubl(1, 80, paid=20, more=means(48))) == ["collected"]
    assert outcome(ubl(1, 80, paid=20, more=means(59, 58))) == ["collected"]


def test_a_credit_note_lowers_its_invoice_however_it_would_be_paid_out():
    named = "<DatiFattureCollegate><IdDocumento>6</IdDocumento></DatiFattureCollegate>"
    for data in (
        fattura(("MP08", "", 122), kind="TD04", more=named),
        ubl(2, 122, 381, ["6"], more=means(59)),
        faktura("<FormaPlatnosci>2</FormaPlatnosci>", "KOR", -122),
    ):
        assert [credit.note.cents for credit in read(data).credits] == [12200]
    assert not read(ubl(2, 122, 381, more=means(48)), on_account=True).credits


def test_fatturapa_gives_each_instalment_its_discount_and_its_reference():
    early = """<DataLimitePagamentoAnticipato>2025-01-10</DataLimitePagamentoAnticipato>
<ScontoPagamentoAnticipato>2.00</ScontoPagamentoAnticipato>
<CodicePagamento>RF18539007547034</CodicePagamento></DettaglioPagamento>"""
    data = fattura(("MP05", DUE, 100), ("MP05", "2025-03-01", 22))
    first, second = read(data.replace("</DettaglioPagamento>", early, 1)).details
    assert first.terms.discounts == (Dated(date="2025-01-10", amount_cents=200),)
    assert (first.terms.payment_reference, second.terms) == ("RF18539007547034", None)
    coded = data.replace("<ImportoP", "<CodicePagamento>BB60</CodicePagamento><ImportoP")
    assert read(coded).details[0].terms is None


@pytest.mark.parametrize(
    ("conditions", "size", "offer"),
    [
        ("Zapłata w 7 dni", "2%", ("2025-01-08", 246)),
        ("1,5% przy płatności w ciągu 10 dni", "1,5 %", ("2025-01-11", 185)),
        ("Zapłata do 2025-01-15", "3,00 zł", ("2025-01-15", 300)),
        ("7 dni od dostawy", "2%", None),
        ("7 dni przed terminem", "2%", None),
        ("Zapłata w 7 dni", "2", None),
    ],
)
def test_ksefs_discount_is_taken_where_its_words_are_plain(conditions, size, offer):
    skonto = f"<WarunkiSkonta>{conditions}</WarunkiSkonta><WysokoscSkonta>{size}</WysokoscSkonta>"
    [about] = read(faktura().replace("<Platnosc>", f"<Platnosc><Skonto>{skonto}</Skonto>")).details
    offers = about.terms and about.terms.discounts
    assert offers == (offer and (Dated(date=offer[0], amount_cents=offer[1]),))


def test_a_due_date_on_the_day_of_issue_is_no_skonto_lines_last_day():
    data = cii(term("2025-01-01", words="#SKONTO#TAGE=7#PROZENT=2.00#"))
    assert schedule(data) == [("11", 10000, "2025-01-01")]


def test_a_polish_invoice_in_ubl_is_marked_for_split_payment_by_its_words():
    more = (
        "<Note>Mechanizm podzielonej płatności</Note><TaxTotal><TaxAmount>23</TaxAmount></TaxTotal>"
    )
    data = with_sums(ubl(1, 123, seller="PL1234563218", more=more), TaxInclusiveAmount=123)
    split = SplitPayment(vat_cents=2300, gross_cents=12300, tax_id="1234563218")
    assert read(data).details[0].terms.split_payment == split


def member(name, legal_id):
    return f"""<PartyTaxScheme><CompanyID>{ALDER}</CompanyID><TaxScheme><ID>VAT</ID></TaxScheme>
</PartyTaxScheme><PartyLegalEntity><RegistrationName>{name}</RegistrationName>
<CompanyID>{legal_id}</CompanyID></PartyLegalEntity>"""


@pytest.mark.parametrize(
    ("name", "legal_id", "another"),
    [
        ("Alder Energy Trading BV", "55500022", True),
        ("Alder Energy B.V.", "55500022", False),
        ("Renamed BV", "KvK 12300045", False),
        ("Renamed BV", "", False),
        ("Renamed BV", "12300045 00017", False),
        ("Alder Retail BV", "HRB 2300", True),
        ("Alder Retail BV", "none", True),
    ],
)
def test_two_members_of_a_vat_group_are_not_taken_for_one_firm(name, legal_id, another):
    first = ubl(1, 10, seller=member("Alder Energy BV", "12300045"))
    reading = read(zipped({"1.xml": first, "2.xml": ubl(2, 10, seller=member(name, legal_id))}))
    assert reading.invoices[1].creditor == (f"{ALDER} ({name})" if another else ALDER)
    assert bool(reading.details[1].doubts) is another


def test_ksef_names_the_member_of_a_vat_group_that_sells():
    def sold_by(name, nip):
        ids = f"<DaneIdentyfikacyjne><NIP>{nip}</NIP><Nazwa>{name}</Nazwa></DaneIdentyfikacyjne>"
        return faktura().replace("<Fa>", f"<Podmiot3>{ids}<Rola>9</Rola></Podmiot3><Fa>")

    both = {"1.xml": sold_by("Buk", "7341205617"), "2.xml": sold_by("Jawor", "8123345077")}
    creditors = [invoice.creditor for invoice in read(zipped(both)).invoices]
    assert creditors == ["PL1234563218", "PL1234563218 (Jawor)"]
