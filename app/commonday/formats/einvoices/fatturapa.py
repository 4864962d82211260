"""Italy's FatturaPA, ordinary and simplified. One file may hold a lot of several invoices."""

from decimal import Decimal
from xml.etree.ElementTree import Element

from commonday.formats.einvoices.document import (
    Document,
    Instalment,
    Party,
    if_a_reference,
    unless_any,
    unless_equal,
    unreadable,
)
from commonday.formats.elements import amount, every, first, text, texts, total
from commonday.formats.identities import same_name
from commonday.formats.tables.dates import read_date
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import iso

_SUMMARY, _TOTAL = "DatiBeniServizi/DatiRiepilogo", "ImportoTotaleDocumento"
_SUMS = (
    f"DatiGenerali/DatiGeneraliDocumento/{_TOTAL}|{_SUMMARY}/ImponibileImporto|{_SUMMARY}/Imposta|"
    "DatiGenerali/DatiGeneraliDocumento/DatiRitenuta/ImportoRitenuta|DatiBeniServizi/Importo|"
    "DatiPagamento/DettaglioPagamento/ImportoPagamento"
)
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
        fiscal,
    )


def _gross(body: Element) -> Decimal:
    net = total(body, f"{_SUMMARY}/ImponibileImporto|DatiBeniServizi/Importo")
    return net + total(body, f"{_SUMMARY}/Imposta")


def _to_the_state(body: Element, about: Element) -> Decimal:
    """What the buyer pays there: tax withheld, and VAT on split payment."""
    split = (total(s, "Imposta") for s in every(body, _SUMMARY) if text(s, "EsigibilitaIVA") == "S")
    withheld = total(about, "DatiRitenuta/ImportoRitenuta")
    return sum(split, withheld.copy_sign(amount(about, _TOTAL) or _gross(body)))


def _owed(body: Element, about: Element) -> Decimal:
    whole, kept = amount(about, _TOTAL), _to_the_state(body, about)
    if whole is None or whole == _gross(body) - kept:  # some sellers take it off the total
        return _gross(body) - kept
    return whole - kept


def _instalment(detail: Element, issued: str) -> Instalment:
    due, days = text(detail, "DataScadenzaPagamento"), text(detail, "GiorniTerminiPagamento")
    start = read_date(text(detail, "DataRiferimentoTerminiPagamento") or issued, None)
    if not due and isinstance(start, int) and days.isascii() and days.isdigit() and len(days) < 4:
        due = iso(min(start + int(days), 3_000_000))
    method = _COLLECTED.get(text(detail, "ModalitaPagamento"), "")
    less = amount(detail, "ScontoPagamentoAnticipato")
    until = read_date(text(detail, "DataLimitePagamentoAnticipato"), None)
    return Instalment(
        due=due,
        amount=amount(detail, "ImportoPagamento"),
        method=method,
        reference=if_a_reference(text(detail, "CodicePagamento")),
        discounts=((until, less),) if less and less > 0 and isinstance(until, int) else (),
    )


def _against_summary(body: Element, about: Element) -> tuple[HoldReason, ...]:
    """The summary is in euros, and lacks another country's VAT. The total may have stamp duty
    and a discount on the whole, and may lack a contribution to a pension fund."""
    notes = texts(body, "DatiBeniServizi/DettaglioLinee/AltriDatiGestionali/TipoDato")
    foreign = text(about, "Divisa") != "EUR" or "OSS" in notes
    if foreign or not (text(about, _TOTAL) and every(body, _SUMMARY)):
        return ()
    owed, what = _owed(body, about), "the sum of its tax summary, less tax that the buyer keeps,"
    summed = _gross(body) - _to_the_state(body, about) + total(about, "Arrotondamento")
    readings = [summed]
    for part in (
        total(about, "DatiBollo/ImportoBollo"),
        _surcharges(about, _gross(body)),
        -total(about, "DatiCassaPrevidenziale/ImportoContributoCassa"),
    ):
        readings += [each + part for each in readings]
    return unless_any(owed, readings, what)


def _surcharges(about: Element, gross: Decimal) -> Decimal:
    """Less the discounts."""
    found = Decimal(0)
    for each in every(about, "ScontoMaggiorazione"):
        size = abs(total(each, "Importo") or gross * total(each, "Percentuale") / 100)
        found += -size if text(each, "Tipo") == "SC" else size
    return found


def _document(body: Element, seller: Party, buyer: Party) -> Document:
    about = first(body, "DatiGenerali/DatiGeneraliDocumento")
    issued, owed = text(about, "Data"), _owed(body, about)
    details = every(body, "DatiPagamento/DettaglioPagamento")
    instalments = [_instalment(detail, issued) for detail in details]
    asked = sum((part.amount or Decimal(0) for part in instalments), Decimal(0))
    doubts = [
        HoldReason(Topic.PAYMENT_METHOD, f"payable to {name}"[:200])
        for name in texts(body, "DatiPagamento/DettaglioPagamento/Beneficiario")
        if not same_name(name[:200], seller.name[:200])
    ]
    lower = bool(asked) and abs(asked) <= abs(owed) and asked * owed > 0
    if lower:  # the rest may be a deposit, or an instalment that was left out
        doubts += unless_equal(asked, owed, "its total, less tax that the buyer keeps,")
    doubts += _against_summary(body, about)
    names = (
        "DatiGenerali/DatiFattureCollegate/IdDocumento|DatiGenerali/DatiFatturaRettificata/NumeroFR"
    )
    return Document(
        number=text(about, "Numero"),
        kind=text(about, "TipoDocumento")[:200],
        issued=issued,
        currency=text(about, "Divisa"),
        payable=asked if lower else owed,
        seller=seller,
        buyer=buyer,
        instalments=instalments,
        names=tuple(texts(body, names)),
        named_on=text(body, "DatiGenerali/DatiFattureCollegate/Data|DatiGenerali/*/DataFR"),
        doubts=tuple(doubts),
        unreadable=unreadable(body, _SUMS),
    )


def read(root: Element) -> list[Document]:
    header = first(root, "FatturaElettronicaHeader")
    seller, buyer = _party(header, "CedentePrestatore"), _party(header, "CessionarioCommittente")
    return [_document(body, seller, buyer) for body in every(root, "FatturaElettronicaBody")]
