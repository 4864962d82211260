"""What banks call their columns, marks and rows. Accents, case and spaces don't count."""

import re
from enum import StrEnum

from anyascii import anyascii


class Field(StrEnum):
    DATE = "date"
    AMOUNT = "amount"
    DEBIT = "debit"
    CREDIT = "credit"
    DIRECTION = "direction"
    NAME = "name"
    PAYER = "payer"
    PAYEE = "payee"
    IBAN = "iban"
    TEXT = "text"
    BALANCE = "balance"
    FEE = "fee"
    CURRENCY = "currency"
    STATUS = "status"
    TYPE = "type"
    ACCOUNT = "account"
    REFERENCE = "reference"
    END_TO_END_ID = "end_to_end_id"
    ON_BEHALF_OF = "on_behalf_of"


def plain(cell: object) -> str:
    text = str(cell)[:80].casefold()
    text = text if text.isascii() else anyascii(text).lower()
    return re.sub("(?<=[aou])e", "", re.sub("[^a-z0-9]", "", text))  # ä and ae alike


def _words(listed: str) -> list[str]:
    return list(dict.fromkeys(map(plain, listed.split(","))))


# The better title of two comes first. Languages go roughly: English, German, Dutch, French,
# Spanish and Portuguese, Italian, Romanian, Polish, Czech and Slovak, Hungarian, Nordic, Baltic.
_TITLES = {
    Field.DATE: """booking date, book date, booked, booked at, posting date, post date, posted
        date, date posted, date processed, completed date, date completed, date completed utc,
        entry date, accounting date, buchungstag, buchungsdatum, buchung, gebucht am,
        boekdatum, boekingsdatum, date de comptabilisation, date comptable, date
        comptabilisation, fecha contable, f contable, data contabile, data contabilizzazione,
        data inregistrarii, data procesarii, data księgowania, datum zaúčtování, dátum
        zaúčtovania, könyvelés dátuma, bokföringsdag, bokföringsdatum, bokført dato, bokført,
        bogført, bogføringsdato, kirjauspäivä, date, datum, fecha, data, dato, kuupäev, datums,
        päivämäärä, pvm, transaction date, trans date, operation date, execution date, date of
        transaction, transactiedatum, uitvoeringsdatum, datum verrichting, date opération, date
        de l'opération, date de l'opération (UTC), date de l'opération (local),
        date d'opération, date d'exécution, fecha operación, fecha de
        operación, f operación, f operativa, data movimento, data mov, data lançamento, data
        operação, data operazione, data tranzactie, data tranzactiei, data operacji, data
        transakcji, datum provedení, datum transakce, tranzakció dátuma, transaktionsdatum,
        transaktionsdag, maksupäivä, created, value date, valuta, valutadatum, wertstellung,
        wertstellungsdatum, valutadag, rentedatum, date de valeur, date valeur, fecha valor, f
        valor, data valor, data valuta, data waluty""",
    Field.AMOUNT: """amount, montant euros,
        transaction amount, booked amount, betrag, umsatz, buchungsbetrag,
        bedrag, transactiebedrag, montant, montant de l'opération, importe, montante, valor,
        importo, suma, suma tranzactiei, kwota, kwota operacji, kwota transakcji, kwota
        transakcji waluta rachunku, částka, zaúčtovaná částka, objem, összeg, tranzakció
        összege, belopp, beløb, beløp, määrä, summa, znesek, iznos, value, gross, brutto""",
    Field.DEBIT: """debit, debits, betrag soll,
        debit amount, amount debit, paid out, money out, withdrawal,
        withdrawals, withdrawal amount, out, outflow, spent, soll, belastung, lastschrift,
        ausgang, ausgaben, af, debet, débit euros, cargo, cargos, debe, débito, addebiti,
        addebito, uscite, dare, suma debit, obciążenia, obciążenie, terhelés, uttag, ut, ut av
        konto, ut fra konto""",
    Field.CREDIT: """credit, credits, betrag haben,
        credit amount, amount credit, paid in, money in, deposit,
        deposits, deposit amount, in, inflow, received, haben, gutschrift, eingang, einnahmen,
        bij, crédit euros, abono, abonos, haber, ingreso, ingresos, crédito, accrediti,
        accredito, entrate, avere, suma credit, uznania, uznanie, kredit, jóváírás, insättning,
        inn, inn på konto""",
    Field.DIRECTION: """debit/credit, credit/debit, d/c, c/d, dr/cr, cr/dr, d/k, direction,
        credit debit indicator, debit credit indicator, debit or credit, soll/haben, s/h,
        soll/haben kennzeichen, af bij, bij/af, debet/credit, creditdebet, debet/kredit,
        deebet/kreedit, deebet/kreedit d/c, sens, debe/haber, d/h, signo, segno, bevétel/kiadás""",
    Field.NAME: """counterparty name, counter party name, name of counterparty, counterparty,
        counter party, partner name, partner, other party, payer/payee, payee/payer,
        naam tegenpartij bevat, counteraccount name,
        name zahlungsbeteiligter, begünstigter/zahlungspflichtiger,
        auftraggeber/empfänger, empfänger/auftraggeber, begünstigter/auftraggeber,
        auftraggeber/begünstigter, empfänger/zahlungspflichtiger, partnername, name gegenkonto,
        gegenkonto name, naam tegenpartij, naam van de tegenpartij, naam tegenrekening,
        tegenrekeninghouder, merchant name, naam/omschrijving, name/description, nom de la
        contrepartie, nom contrepartie, contrepartie, tiers, beneficiario/ordenante,
        ordenante/beneficiario, controparte, nume partener, partener, beneficiar/ordonator,
        nume beneficiar/ordonator, nadawca/odbiorca, dane kontrahenta, kontrahent, nazwa
        kontrahenta, název protiúčtu, názov protiúčtu, partner neve, saaja/maksaja,
        saaja/maksja, saaja/maksja nimi, name, naam, nom, nombre, nome, namn, navn, merchant,
        handelaar""",
    Field.PAYER: """payer, auftraggebername,
        payer name, sender, sender name, remitter, debtor, debtor name,
        zahlungspflichtiger, zahlungspflichtige*r, auftraggeber, ordenante, ordinante,
        ordonator, platitor, nadawca, nazwa nadawcy, avsändare, afsender, avsender, maksaja""",
    Field.PAYEE: """payee, empfängername,
        payee name, beneficiary, beneficiary name, recipient, creditor,
        creditor name, zahlungsempfänger, zahlungsempfänger*in, empfänger, begünstigter,
        bénéficiaire, beneficiario, beneficiar, odbiorca, nazwa odbiorcy, mottagare, modtager,
        mottaker, saaja""",
    Field.IBAN: """counterparty iban, counter party iban, partner iban, counterparty account,
        counterparty account number, counter account, partner account, iban
        zahlungsbeteiligter, gegenkonto iban, iban gegenkonto, gegenkonto, tegenrekeningnummer,
        kontonummer/iban, tegenrekening, tegenrekening iban/bban, rekening tegenpartij,
        rekeningnummer tegenpartij, compte contrepartie, compte de la contrepartie, iban de la
        contrepartie, iban controparte, cont partener, iban partener, rachunek kontrahenta,
        číslo protiúčtu, protiúčet, partner számlaszáma, saaja/maksja konto, counterparty""",
    Field.TEXT: """remittance information, payment reference, reference, references,
        description, transaction description, details, transaction details, payment details,
        narrative, narration, memo, message, message for payee, particulars, label, purpose,
        notes, text, transaction, desc, reason, note, verwendungszweck, vwz,
        vorgang/verwendungszweck, zahlungsreferenz, zahlungsgrund, beschreibung, mitteilung,
        betreff, mitteilungen, umsatztext, transaktionsbeschreibung, buchungsdetails,
        avisierungstext, referenz,
        omschrijving, mededeling, mededelingen, gestructureerde mededeling, vrije
        mededeling, betalingskenmerk, notifications, libellé, libellé opération, libellé de
        l'opération, libellé simplifié, communication, communications, motif, détail,
        référence, informations complémentaires, concepto, descripción, observaciones, más
        datos, movimiento, referencia, descrição, descritivo, histórico, descrizione,
        descrizione operazione, descrizione estesa, causale, dettagli, detalii, detalii
        tranzactie, descriere, descrierea tranzactiei, explicatie, explicatii, tytuł, tytułem,
        tytuł operacji, tytuł przelewu, opis, opis operacji, opis transakcji, zpráva, zpráva
        pro příjemce, poznámka, popis, variabilní symbol, variable symbol, vs, közlemény,
        meddelande, beskrivning, rubrik, referens, tekst, beskrivelse, forklaring, melding,
        kid, viesti, viite, viitenumero, selgitus, viitenumber, paskirtis, buchungstext""",
    Field.BALANCE: """balance, running balance, running bal, balance after, balance after
        transaction, resulting balance, account balance, saldo, kontostand, saldo nach buchung,
        saldo na trn, saldo na mutatie, solde, sold, saldo contabile, saldo contable, saldo
        contabilístico, saldo po operacji, saldo po transakcji, zůstatek, egyenleg, bokfört
        saldo""",
    Field.FEE: "fee, fees, gebühr, poplatek",
    Field.CURRENCY: """account currency, currency, ccy, currency code, payment currency,
        währung, buchungswährung, whg, munt, muntsoort, devise, divisa, moneda, moeda, valuta,
        waluta, měna, měna účtu, devizanem, valuutta""",
    Field.STATUS: """status, state, transaction status, booking status, buchungsstatus, statut,
        état, estado, stato, stare, stav, tila""",
    Field.TYPE: """transaction type, type, umsatzart, umsatztyp, buchungsart, transaktionstyp,
        vorgang, buchungstext, mutatiesoort, type d'opération, tipo, typ transakcji, typ
        transakce, rodzaj""",
    Field.ACCOUNT: """iban auftragskonto, iban auftraggeberkonto, auftragskonto, own account,
        own iban, account iban, account, account no, iban/bban, rekening, rekeningnummer,
        numéro de compte, číslo účtu, kliendi konto""",
    Field.REFERENCE: """bank reference, transaction id, bankreferenz, transaktions id, id
        transakce, id pohybu, arkistointitunnus, arhiveerimistunnus""",
    Field.END_TO_END_ID: """end to end id, end to end reference, end to end referenz,
        kundenreferenz end to end""",
    Field.ON_BEHALF_OF: """ultimate debtor, ultimate party, abweichender auftraggeber, naam
        uiteindelijke partij""",
}
TITLES = {field: _words(titles) for field, titles in _TITLES.items()}
OF_INVOICES = frozenset(
    _words("""due date, invoice date, fälligkeit, fällig am, fälligkeitsdatum, rechnungsdatum,
    vervaldatum, factuurdatum, échéance, date d'échéance, vencimiento, fecha vencimiento, scadenza,
    scadenta, data scadenta, termin płatności""")
)
SECOND_AMOUNT = plain("amount currency")
"""Beside it, the currency is its own, and not that of the amount."""
INCOMING = dict.fromkeys(
    _words("""c, cr, crdt, credit, k, kredit, kreedit, h, haben, gutschrift, eingang, bij, in,
    inflow, incoming, received, money in, paid in, income, einnahme, deposit,
    haber, abono, ingreso, crédito, avere, accredito, entrata, uznanie,
    ma, příchozí, bevétel, jóváírás, incasare"""),
    True,
) | dict.fromkeys(
    _words("""d, dr, db, dbit, debit, debet, deebet, s, soll, belastung, ausgang, af, out, outflow,
    outgoing, sent, spent, money out, paid out, expense, ausgabe, withdrawal,
    debe, cargo, débito, dare, addebito, uscita, obciążenie, wn, odchozí,
    kiadás, terhelés, plata"""),
    False,
)
BOOKED = frozenset(
    _words("""booked, book, completed, complete, posted, settled, cleared, executed, processed,
    done, success, successful, accepted, gebucht, umsatz gebucht, ausgeführt, abgeschlossen,
    geboekt, uitgevoerd, voltooid, geaccepteerd, comptabilisé, exécuté, terminé, accepté,
    contabilizado, completado, realizado, contabilizzato, eseguito, completato, finalizat,
    procesat, decontat, zaksięgowana, zrealizowana, zakończono, zaúčtováno, provedeno, bokförd,
    utført, bokført, udført, toteutunut""")
)
NOT_BOOKED = frozenset(
    _words("""pending, pdng, processing, reserved, authorised, authorized, scheduled, uncleared,
    on hold, declined, failed, rejected, cancelled, canceled, reverted, vorgemerkt, umsatz
    vorgemerkt, vormerkung, offen, ausstehend, nicht gebucht, abgelehnt, in behandeling,
    gereserveerd, geweigerd, en attente, en cours, à venir, refusé, annulé, pendiente, retenido,
    rechazado, pendente, in attesa, non contabilizzato, autorizzato, in asteptare, in procesare,
    blokada, oczekująca, odrzucona, blokace, reserverat, reservert, reserveret, venter, varaus""")
)
RETURNS = re.compile(
    "retour|ruckuberw|rucklastschr|ruckbuchung|storno|stornering|terugboeking|reversal|returned"
    "|^return$|impay|^rejet"
)
FEES = frozenset(
    _words("fee, fees, charge, bank fee, entgelt, entgeltabschluss, abschluss, gebühr, gebühren")
)


def _label(listed: str) -> re.Pattern[str]:
    """It may be followed by a date, an amount or a currency."""
    after = "(?:per|am|vom|zum|au|al|on|at|asof|op|la|na)?[0-9]*(?:[a-z]{3}[0-9]*)?"
    return re.compile(f"(?:{'|'.join(_words(listed))}){after}")


OPENING = _label("""opening balance, beginning balance, starting balance, previous balance, initial
    balance, balance brought forward, brought forward, balance at start of period, anfangssaldo,
    anfangsbestand, alter kontostand, alter saldo, eröffnungssaldo, startsaldo, beginsaldo, vorig
    saldo, solde initial, ancien solde, solde précédent, saldo inicial, saldo anterior, saldo
    iniziale, saldo contabile iniziale, sold initial, sold anterior, saldo początkowe, počáteční
    zůstatek, nyitó egyenleg, ingående saldo, inngående saldo, alkusaldo, algsaldo""")
CLOSING = _label("""closing balance, ending balance, final balance, new balance, balance carried
    forward, carried forward, balance at end of period, endsaldo, schlusssaldo, endbestand, neuer
    kontostand, neuer saldo, eindsaldo, nieuw saldo, solde final, nouveau solde, saldo final, saldo
    finale, saldo contabile finale, sold final, saldo końcowe, konečný zůstatek, koncový zůstatek,
    záró egyenleg, utgående saldo, loppusaldo, lõppsaldo""")
TOTAL = _label("""total, totals, sum, turnover, rulaj total,
    summe, gesamt, gesamtsumme, totaal, totaux, total
    des mouvements, totales, totale, rulaj, razem, suma, celkem, összesen, totalt, käive""")
OTHER_FIGURES = _label("""balance, subtotal, available balance, saldo, kontostand, tagessaldo,
    zwischensumme, übertrag, solde, sold, saldo do dia, total credits, total debits""")
CARD = re.compile("card|karte|carte|kaart|tarjeta|carta|karty")
OWN_ACCOUNT = re.compile("iban|account|kont|rekening|compte|cuenta|cont|rachun|ucet|uctu|tili")
