"""The words of status columns. One that is not here is never taken to mean an open debt."""

import re
from enum import StrEnum
from functools import lru_cache

from commonday.formats.limits import MAX_ID
from commonday.formats.tables.headers import folded


class Status(StrEnum):
    """From the one that most forbids clearing to the one that least does."""

    CANCELLED = "cancelled"
    NO_DEBT = "no_debt"
    COLLECTED = "collected"
    PAID = "paid"
    UNKNOWN = "unknown"
    DISPUTED = "disputed"
    PART_PAID = "part_paid"
    OPEN = "open"
    VALIDATED = "validated"


# All that a status can mean in the plain form, where any other word is open.
_PLAIN = {
    Status.CANCELLED: r"cancell?ed|cancel|void(ed)?|deleted|anulat[ae]?|stornat[aeo]?|storniert|"
    r"annulee?|anulad[ao]|cancelad[ao]|annullat[ao]|cancellat[ao]",
    Status.DISPUTED: r"(in )?disputed?|on hold|held|contestat[ao]?|disputat[ao]?|(in|en) "
    r"litigi[uo]|strittig|umstritten|bestritten|reklamiert|(en )?litige|contestee?|"
    r"litigieu(x|se)|disputad[ao]|en disputa|impugnad[ao]|in contestazione",
    Status.PAID: r"(fully )?paid( in full)?|settled|closed|cleared|platit[ae]?|achitat[ae]?|"
    r"incasat[ae]?|bezahlt|beglichen|ausgeglichen|payee?|reglee?|soldee?|acquittee?|pagad[ao]|"
    r"cobrad[ao]|pagat[ao]|saldat[ao]|incassat[ao]",
    Status.PART_PAID: r".*\b(part|partly|partial\w*|partiel\w*|parcial\w*|parzial\w*|teil\w*)\b.*",
    Status.VALIDATED: r"|valid|validated|validat[aeo]?|validee?|validad[ao]|approved|accepted|"
    r"confirmed|acceptat[ae]?|freigegeben",
}
NOT_YET_A_DEBT = (
    r"draft|ciorna|entwurf|brouillon|borrador|bozza|pro ?forma\w*|quot(e|ed|ation)|estimate|"
    r"oferta|angebot|kostenvoranschlag|devis|presupuesto|cotizacion|preventivo"
)
_NO_DEBT = (
    rf"{NOT_YET_A_DEBT}|rejected|refused|declined|denied|respins[ae]?|refuzat[ae]?|abgelehnt|"
    r"zuruckgewiesen|rejetee?|refusee?|rechazad[ao]|rifiutat[ao]|respint[ao]|scartat[ao]|"
    r"writ(ten|e) ?off|bad debt|uncollect[ai]ble|irecuperabil[ae]?|prescris[ae]?|radiat[ae]?|"
    r"ausgebucht|abgeschrieben|uneinbringlich|irrecouvrable|passee? en pertes?|incobrable|"
    r"dad[ao] de baja|inesigibile|stralciat[ao]|factor(ed|ing)?|assigned|sold|cesionat[ae]?|"
    r"factorizat[ae]?|abgetreten|verkauft|cedee?|affactur\w+|cedid[ao]|factorizad[ao]|cedut[ao]|"
    r"reversed|refunded|credited|superseded|replaced|duplicate|gutgeschrieben|ersetzt|extournee?|"
    r"remboursee?|reembolsad[ao]|rimborsat[ao]|rambursat[ae]?"
)
_OPEN = (
    r"open|unpaid|outstanding|due|overdue|past due|not (yet )?(due|paid)|current|late|sent|viewed|"
    r"issued|posted|booked|invoiced|authori[sz]ed|active|unsettled|pending|final(i[sz]ed)?|"
    r"(awaiting|pending|waiting for|approved for|ready for) payment|payment (due|pending)|"
    r"to (be paid|pay)|payable|reminded|reminder sent|delivered|"
    r"deschis[ae]?|ne(platit|achitat|incasat)[ae]?|(ne)?scadent[ae]?|restant[ae]?|emis[aeo]?|"
    r"trimis[ae]?|depasit[ae]?|in termen|de (plata|incasat)|aprobat[ae]?|"
    r"offen|unbezahlt|nicht (bezahlt|fallig)|(uber|ueber)?f(a|ae)llig|gebucht|versendet|gesendet|"
    r"versandt|(an)?gemahnt|ausstehend|festgeschrieben|genehmigt|"
    r"ouverte?|impayee?|non (payee?|reglee?|echue?|soldee?)|a (payer|regler|encaisser|echoir)|"
    r"echue?|en retard|envoyee?|en attente de (paiement|reglement)|comptabilisee?|approuvee?|"
    r"relancee?|abiert[ao]|impag(ad)?[ao]|no (pagad|vencid|cobrad)[ao]|vencid[ao]|emitid[ao]|"
    r"pendiente( de (pago|cobro))?|por (pagar|cobrar|vencer)|enviad[ao]|contabilizad[ao]|"
    r"aprobad[ao]|aceptad[ao]|apert[ao]|non (pagat|saldat|scadut|incassat)[ao]|scadut[ao]|"
    r"da (pagare|incassare|saldare)|(a|in) scade(re|nza)|emess[ao]|inviat[ao]|consegnat[ao]|"
    r"insolut[ao]|registrat[ao]|approvat[ao]|accettat[ao]|in attesa di pagamento"
)
_FILLER = r"\d+|days?|tagen?|zile|jours?|dias?|giorni|in|by|seit|de|da|today|and|und"
COLLECTED = (
    r"direct ?debit|(sepa|ach) debit|gocardless|(credit|debit)card|"
    r"(?<!\d )\bdd\b|\bsdd\b|auto ?pay|\b(credit |debit |bank )?card\b|"
    r"debit(are)? direct|lastschrift|bankeinzug|einzug|abbuchung|abgebucht|(kredit|ec |bank)karte|"
    r"prelev\w+|\bcarte\b|\bcb\b|\blcr\b|domicilia\w+|adeudo|tarjeta|addebito|^recibos?\b|"
    r"\b(recibo|giro) bancario|\bremesa|\bletra\b|\btraite\b|\btratta\b|nachnahme|paypal|"
    r"\brid\b|\bri ?ba\b|ricevuta bancaria|\bcarta\b|\bvisa\b|mastercard|\bamex\b"
)
_PAID_BY_BUYER = re.compile(
    r"online banking|e ?banking|"
    r"transf|\bwire|faster pay|che(ck|que)|invoice|on account|ue?berweis|rechnung|scheck|vorkasse|"
    r"\b(bacs|chaps|ach|eft|sct|swift|bankgiro|fps|trf|cash|bar(zahlung)?|op|manual|none|n a)\b|"
    r"virement|especes|efectivo|contado|metalico|ingreso|bonifico|assegno|contanti|"
    r"rimessa diretta|ordin de plata|virament|numerar|przelew|overschrijving|"
    r"^(bank|banque|banca|net ?\d+|1|10|20|30|31|42|58|mp0[125])$|"
    r"^(net ?)?\d+ ?(days?|tage|jours|dias|giorni|gg|zile)$"
)
_NO_MARK = re.compile(r"[0 ]*|none|nein|kein\w*|frei|free( for payment)?|n a|not \w+|released")
_MORE = {
    Status.NO_DEBT: rf"(.* )?({_NO_DEBT})( .*)?",
    Status.COLLECTED: rf".*({COLLECTED}).*",
    Status.PAID: r"(vollstandig|komplett|integral|totalmente|entierement) "
    rf"({_PLAIN[Status.PAID]})|gezahlt|erledigt|encaissee?|lettree?|liquidad[ao]|chius[ao]|"
    r"cerrad[ao]|inchis[ae]?|stins[ae]?",
    Status.OPEN: rf"(({_FILLER}) )*({_OPEN})( ({_OPEN}|{_FILLER}|approved|validated)){{0,6}}",
}
_YES = {"yes", "y", "true", "1", "x", "da", "ja", "wahr", "oui", "vrai", "si", "vero"}
_NO = {"", "no", "n", "false", "0", "nu", "nein", "falsch", "non", "faux", "falso"}
_NEGATED = re.compile(r"\b(not|nicht|non|no|nu|pas)\b")


@lru_cache(maxsize=4096)
def read_status(cell: str, plain: bool = False) -> Status:
    words = folded(cell)
    found = next((name for name, known in _PLAIN.items() if re.fullmatch(known, words)), None)
    if plain:
        return found or Status.OPEN
    if cell and not words:  # a tick, a cross or a dash
        return Status.OPEN if not cell.strip("-\u2013 ") else Status.UNKNOWN
    if found is Status.PART_PAID and re.search(rf"\b({_NO_DEBT})\b", words):
        return Status.UNKNOWN
    found = found or next((n for n, known in _MORE.items() if re.fullmatch(known, words)), None)
    if not found and (singular := re.sub(r"(?<=[a-z]{3})s\b", "", words)) != words:
        return read_status(singular)
    if found in (Status.NO_DEBT, Status.COLLECTED) and _NEGATED.search(words):
        return Status.UNKNOWN
    return found or Status.UNKNOWN


def yes_or_no(cell: object) -> bool | None:
    word = "" if cell is None else str(cell).strip().casefold().replace("í", "i").replace("ì", "i")
    return True if word in _YES else False if word in _NO else None


def is_collected(method: str) -> bool:
    """Whether the seller takes the money itself. The codes are UNTDID 4461's."""
    return method in ("48", "49", "54", "55", "59") or bool(re.search(COLLECTED, folded(method)))


def is_paid_by_buyer(method: str) -> bool:
    return not (words := folded(method)) or bool(_PAID_BY_BUYER.search(words))


def is_mark(cell: object) -> bool:
    """Any word but a no is a yes, since each program has its own keys for a block."""
    text = "" if cell is None else str(cell)[:MAX_ID]
    worded = (words := folded(text)) and _NO_MARK.fullmatch(words)
    return not (worded or yes_or_no(text) is False or not text.strip("-\u2013 "))
