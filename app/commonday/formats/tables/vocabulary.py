"""The usual names of columns, in English, Romanian, German, French, Spanish and Italian."""

NUMBER = "no|nr|num|number|numar|numarul|nummer|numero|n|id|ref|reference"
_INVOICE = (
    "invoice|inv|bill|document|doc|factura|facturii|rechnung|rechnungs|beleg|facture|fattura|"
    "documento"
)
_DATE = "date|data|datum|fecha"
TAX_ID = (
    "vat|vatid|vatno|vatnumber|taxid|taxno|taxnumber|cui|cif|codfiscal|ustid|ustidnr|tva|ntva|nif|"
    "piva|partitaiva"
)
_CODE = f"{NUMBER}|code|cod|codice|codigo|account"
NAME = "name|fullname|displayname|nume|denumire|nom|nombre|nome|ragionesociale"
_BUYER = (
    "debtor|buyer|customer|client|payer|billto|purchaser|cumparator|debitor|beneficiar|kunde|"
    "kunden|kaufer|schuldner|rechnungsempfanger|acheteur|debiteur|cliente|comprador|deudor|"
    "acquirente|debitore|cessionario|committente"
)
_SELLER = (
    "creditor|seller|supplier|vendor|payee|issuer|furnizor|vanzator|emitent|lieferant|lieferanten|"
    "verkaufer|kreditor|glaubiger|rechnungssteller|fournisseur|vendeur|creancier|proveedor|"
    "vendedor|acreedor|emisor|fornitore|venditore|creditore|cedente"
)
A_PARTY = f"{_BUYER}|{_SELLER}"
TOTAL = "total|totale|totala|gesamt|summe|gesamtbetrag|gesamtsumme|endbetrag"
AMOUNT = "amount|amt|value|sum|suma|valoare|valoarea|betrag|montant|importe|monto|importo"
LATER_GROSS = (
    "includingvat|includingtax|inclmwst|inklmwst|inklust|ivaincluido|ivaincl|inclusivtva|incl?gst"
)
"""Format 1 didn't know these, and took a net amount beside them."""
_GROSS = (
    f"{LATER_GROSS}|"
    "gross|brutto|ttc|inclvat|incvat|incltax|withvat|cutva|coniva|grand|lordo|ivainclusa"
)


def _both(first: str, second: str) -> str:
    return f"({first})({second})|({second})({first})"


# For each field, patterns from the most telling to the least, over a header's letters alone.
VOCABULARY = {
    "uid": ["uid", "uuid|uniqueid"],
    "number": [_both(NUMBER, _INVOICE), _INVOICE, NUMBER, _both(NUMBER, "piece")],
    "series": [f"serie|series|seria|{_both('serie|series|seria', _INVOICE)}"],
    "debtor": [
        "debtor",
        _both(_BUYER, TAX_ID),
        _both(_BUYER, _CODE),
        _BUYER,
        _both(_BUYER, NAME),
    ],
    "creditor": [
        "creditor",
        _both(_SELLER, TAX_ID),
        _both(_SELLER, _CODE),
        _SELLER,
        _both(_SELLER, NAME),
    ],
    "amount_cents": ["amountcents|amountincents|amountminor|cents"],
    "amount_due": [
        "amountdue|dueamount|balancedue|outstanding|amountoutstanding|outstandingamount|"
        "outstandingbalance|openamount|openbalance|restplata|offenerbetrag|restbetrag|resteapayer|"
        "restantdu|importependiente|importoresiduo"
    ],
    "amount": [
        f"({AMOUNT}|{TOTAL}|{_INVOICE})*({_GROSS})({AMOUNT}|{TOTAL})*",
        f"{TOTAL}|{_both(TOTAL, f'{AMOUNT}|{_INVOICE}|plata|due|payable|apayer|apagar')}",
        f"{AMOUNT}|{_both(AMOUNT, f'{_INVOICE}|payable|plata')}",
        "invoicedamount|amountinvoiced",
    ],
    "issue_date": [
        _both(_DATE, "issue|issued|emiterii|emitere|ausstellungs|emission|emision|emissione")
        + "|issued|issuedon|datedemission",
        _both(_DATE, f"{_INVOICE}|billing|facturation|facturare|expedicion"),
        _DATE,
        "postingdate|buchungsdatum|datecompt(able|abilisation)|fecharegistro|dataregistrazione",
    ],
    "due_date": [
        f"({_DATE})?(due|paymentdue|netdue|maturity|scadenta|scadentei|falligkeits?|falligam|fallig|"
        f"faelligkeits?|faelligam|d?echeance|vencimiento|scadenza)({_DATE}|on)?|payby|zahlbarbis",
        "datascad|duedatereceiveby",
    ],
    "terms": [
        "(payment|credit|net)?terms?(in)?(days)?|netdays|creditdays|termen(plata)?(zile)?|"
        "zahlungsziel(tage)?|zahlungsfrist|(delai|conditions)paiement(jours)?|"
        "(plazo|condiciones)(pago)?(dias)?|termini(pagamento)?(giorni)?",
        "zahlungsbedingung(en)?|paymenttermscode|condizionipagamento|conditiiplata",
    ],
    "currency": ["(invoice)?currency(code)?|ccy|curr|moneda|valuta|wahrung|waehrung|devise|divisa"],
    "status": [
        f"({_INVOICE}|payment|zahlungs)?(status|stare|statut|etat|estado|stato)({_INVOICE})?",
        "(approval|posting|workflow|freigabe|bearbeitungs|payment|invoice)?(status|state)(text)?|"
        "situacion|starea|"
        "(status|stare|statut|etat|estado|stato)(plata|paiement|reglement|pago|cobro|pagamento)",
    ],
    "disputed": ["(is|in)?disputed?|contestat|strittig|litige|disputada|contestata"],
    "paid": [
        f"({AMOUNT}|is)?(paid|achitat|achitata|platit|bezahlt|paye|pagado|pagato)({AMOUNT})?",
        f"({_INVOICE}|{TOTAL})?({AMOUNT})?(paid(todate)?|incasat|incasata|(be|ge)zahlter?|gezahlt|"
        f"regle|encaisse|cobrado|incassato)({AMOUNT})?|({AMOUNT})received|received({AMOUNT})",
    ],
    "type": [
        f"{_both(_INVOICE, 'type|tip|art|tipo|typ')}|type|tip|tipo|typ",
        f"(transaction|trans|txn|tran|entry|voucher|move|{_INVOICE})type(code)?|typecode|"
        "(vorgangs|buchungs|dokument|dokumenten)(art|typ)|(type|nature)piece|fel(ul)?document|"
        "doctypedescription|documenttypedescription",
        "sollhaben(kennzeichen|kz)?|sh(saldo|umsatz)?|debitcredit(ind|indicator)?|drcr|dc|sens|"
        "debehaber|dareavere",
    ],
    "line_amount": ["line_amount"],  # no title is taken for it, since a line is often net of tax
    "debit": [f"({AMOUNT})?(debit|soll|debe|dare)({AMOUNT})?"],
    "credit": [f"({AMOUNT})?(credit|haben|haber|avere)({AMOUNT})?"],
    "corrects": [
        f"(corrects|credits|appliestodoc|appliesto|(original|related|corrected|credited|preceding|"
        f"referenced?|ursprungs|ursprungliche|bezugs|zu)({_INVOICE})|({_INVOICE})(dorigine|"
        f"original|originale|originaria|origine|initiala|stornata|rectificada|collegata|"
        f"riferimento))({NUMBER})?"
    ],
    "credit_number": [_both("creditnote|creditmemo|gutschrifts?|avoir|abono|notacredito?", NUMBER)],
    "payment_method": [
        "(payment|pay)(method|means|mode|type)(code)?|methodpayment|zahl(ungs)?(art|weise|weg|methode)|"
        "(mode|moyen)(paiement|reglement)|(forma|metodo|medio)(pago|cobro)|"
        "(modalita|metodo|tipo)pagamento|(modalitate|metoda|mod)plata"
    ],
    "blocked": [
        "(is)?(payment|pmnt|pmt|pay)?(block|blocked)(forpayment|key|indicator)?|paymenthold|"
        "holdpayment|onhold(by|code|reason)?|hold(code|reason)?|zahl(ungs)?sperre|(zurzahlung)?gesperrt|blocage(paiement)?|"
        "bloqueo(pago)?|blocco(pagamento)?|blocatplata|platablocata"
    ],
    "assignee": [
        "assignee|(assigned|ceded|sold|factored)to|factoring(company|partner)|abgetretenan|"
        "zessionar|cedeea|affactureur|cedid[ao]a|cedut[ao]a|cesionata?catre|cesionar"
    ],
    "retention": [
        f"({AMOUNT})?(retention|retainage|holdback)({AMOUNT})?|(sicherheits|gewahrleistungs)"
        "einbehalt|retenuegarantie|retenciongarantia|ritenutaa?garanzia|garantieretinuta"
    ],
    "retention_due": [
        f"(retention|retainage|holdback)(due|release|until)({_DATE})?|(sicherheits)?einbehalt"
        "(bis|fallig(am)?)"
    ],
    "discount": [
        f"(cash|settlement|earlypayment|promptpayment)discount({AMOUNT}|percent|pct|rate)?|"
        "skonto(betrag|satz|prozent)?|(taux)?escompte"
    ],
    "discount_date": [
        f"(cash|settlement|pmt|payment)?discount(due)?({_DATE}|until|days)|"
        "skonto(datum|frist|bis|tage|falligkeit)|dateescompte"
    ],
    "sellers_number": [
        f"(supplier|vendor|seller|lieferanten|kreditoren)s?(invoice|inv|rechnungs?)({NUMBER})|"
        f"({NUMBER})(facturefournisseur|fatturafornitore|facturaproveedor|facturafurnizor)"
    ],
    "own_number": [f"(our|own|internal|interne|voucher)({_INVOICE})?({NUMBER})"],
    "payment_reference": [
        "(payment|remittance|structured|creditor)(ref|reference)|zahlungsreferenz|"
        "verwendungszweck|referencepaiement|referenciapago"
    ],
    "issued_by": ["issuedby"],
    "source": ["source"],
    "fingerprint": ["fingerprint"],
    "cohort": ["cohort"],
}
THEIR_NUMBER = (
    f"(external|ext|externe|fremd|their|su)({_INVOICE})({NUMBER})?|their(ref|reference)|"
    f"({NUMBER})(documentexterne|docexterne|documentoexterno|documentoesterno)"
)
"""In a list of payables it is the seller's number, and in one of receivables the buyer's order."""
BALANCE = (
    f"({AMOUNT}|{TOTAL}|{_INVOICE})?(balance|remaining|remainder|unpaid|open|owing|residual|"
    f"outstanding|saldo|sold|solde|offen|rest|residuo|pendiente|restant|restante|ramas)"
    f"({AMOUNT}|{_INVOICE}|balance|due|cents|pendiente|aperto|restant|pago|cobro)?|"
    "(amount)?duecents|invoiceamountdue|amountduesigned|(still|left)(due|topay)|nochoffen|nochzuzahlen|offenersaldo|opbetrag|"
    "restforderung|neachitat|neincasat|"
    "falligerbetrag|importeadeudado|montantouvert|"
    "restedu|resteapayer|restearegler|restincasat|dapagare|daincassare"
)
