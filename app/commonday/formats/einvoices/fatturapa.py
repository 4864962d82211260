"""Italy's FatturaPA, ordinary and simplified. One file may hold a lot of several invoices."""

from decimal import Decimal
from xml.etree.ElementTree import Element

from commonday.formats.einvoices.document import Document, Instalment, Party
from commonday.formats.elements import amount, every, first, text, texts, total
from commonday.formats.identities import same_name
from commonday.formats.tables.dates import read_date
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import iso

_COLLECTED = {
    "MP08": "card",
    "MP12": "RIBA",
    "MP22": "direct debit from sums already collected",
    **dict.fromkeys(
        ("MP09", "MP10", "MP11", "MP16", "MP17", "MP19", "MP20", "MP21"), "direct debit"
    ),
}


def _party(header: Element, path: str) -> Party:
    party = first(header, path)

    def find(name: str) -> str:
        homes = ("", "DatiAnagrafici/", "DatiAnagrafici/Anagrafica/", "IdentificativiFiscali/")
        return text(
            party, "|".join(f"{home}{name}" for home in (*homes, "AltriDatiIdentificativi/"))
        )

    country, code = find("IdFiscaleIVA/IdPaese"), find("IdFiscaleIVA/IdCodice")
    fiscal = find("CodiceFiscale")
    return Party(
        country + code.removeprefix(country) if code else "",
        (("", fiscal),) if fiscal else (),
        find("Denominazione") or f"{find('Nome')} {find('Cognome')}".strip(),
        "IT",
    )


def _owed(body: Element, about: Element) -> Decimal:
    """The total, less what the buyer pays to the state: tax withheld, and VAT on split payment."""
    summaries = every(body, "DatiBeniServizi/DatiRiepilogo")
    net = total(body, "DatiBeniServizi/DatiRiepilogo/ImponibileImporto|DatiBeniServizi/Importo")
    tax = total(body, "DatiBeniServizi/DatiRiepilogo/Imposta")
    split = sum(total(s, "Imposta") for s in summaries if text(s, "EsigibilitaIVA") == "S")
    withheld = total(about, "DatiRitenuta/ImportoRitenuta")
    whole = amount(about, "ImportoTotaleDocumento")
    whole = net + tax if whole is None else whole
    # Some sellers' totals have these taken off already.
    if (withheld or split) and whole == net + tax - split - withheld:
        return whole
    return whole - split - (withheld.copy_sign(whole))


def _instalment(detail: Element, issued: str) -> Instalment:
    due, days = text(detail, "DataScadenzaPagamento"), text(detail, "GiorniTerminiPagamento")
    start = read_date(text(detail, "DataRiferimentoTerminiPagamento") or issued, None)
    if not due and isinstance(start, int) and days.isascii() and days.isdigit() and len(days) < 4:
        due = iso(min(start + int(days), 3_000_000))
    method = _COLLECTED.get(text(detail, "ModalitaPagamento"), "")
    return Instalment(due, "", amount(detail, "ImportoPagamento"), method)


def _document(body: Element, seller: Party, buyer: Party) -> Document:
    about = first(body, "DatiGenerali/DatiGeneraliDocumento")
    issued, owed = text(about, "Data"), _owed(body, about)
    details = every(body, "DatiPagamento/DettaglioPagamento")
    instalments = [_instalment(detail, issued) for detail in details]
    asked = sum((part.amount or Decimal(0) for part in instalments), Decimal(0))
    doubts = [
        HoldReason(Topic.PAYMENT_METHOD, f"payable to {name}"[:200])
        for name in texts(body, "DatiPagamento/DettaglioPagamento/Beneficiario")
        if not same_name(name, seller.name)
    ]
    if asked > owed > 0:
        doubts.append(HoldReason(Topic.TERMS, f"payments of {asked}, where {owed} is owed"))
    names = (
        "DatiGenerali/DatiFattureCollegate/IdDocumento|DatiGenerali/DatiFatturaRettificata/NumeroFR"
    )
    return Document(
        number=text(about, "Numero"),
        kind=text(about, "TipoDocumento"),
        issued=issued,
        currency=text(about, "Divisa"),
        payable=asked if asked and abs(asked) <= abs(owed) and asked * owed > 0 else owed,
        seller=seller,
        buyer=buyer,
        instalments=instalments,
        names=tuple(texts(body, names)),
        named_on=text(body, "DatiGenerali/DatiFattureCollegate/Data|DatiGenerali/*/DataFR"),
        doubts=tuple(doubts),
    )


def read(root: Element) -> list[Document]:
    header = first(root, "FatturaElettronicaHeader")
    seller, buyer = _party(header, "CedentePrestatore"), _party(header, "CessionarioCommittente")
    return [_document(body, seller, buyer) for body in every(root, "FatturaElettronicaBody")]
