"""ZUGFeRD, FatturaPA and KSeF, bare and in their envelopes."""

import base64

import pytest

from commonday.formats.limits import UnreadableError
from tests.files import ALDER, DUE, ISSUED, cii, pdf, term, ubl, zipped
from tests.readings import outcome, read, schedule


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
    text = base64.encodebytes(data)
    pem = b"-----BEGIN PKCS7-----\r\n" + text.replace(b"\n", b"\r\n") + b"-----END PKCS7-----\r\n"
    for saved in (data, text, pem, b"\xef\xbb\xbf" + base64.b64encode(data).rstrip(b"=")):
        assert outcome(saved) == [12200]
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
