"""The due date that payment terms give in words. It is never a discount's last day."""

import calendar
import re
import unicodedata
from datetime import date
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from commonday.formats.tables.dates import read_date
from commonday.kernel.invoice import LAST_DAY, Day

_BARE = re.compile(
    r"(?:[\d.]+(?:%? ?/ ?|% )\d+,? (?=n))?"
    r"(?:net|netto|n/?)? ?(\d{1,4})(?:[.,]0+)? ?d?(?: net| netto| nets)?"
)
MOST_DISCOUNT = 10
"""In percent. More is a part of the amount."""
_SHORT_OFFER = re.compile(r"(\d\d?(?:[.,]\d+)?)(?:%? ?/ ?|% )(\d{1,3})")
_SHORT = re.compile(rf"(?:{_SHORT_OFFER.pattern},? )+(?:net|netto|n/?) ?\d+(?: ?d| days)?")
_SKONTO_LINE = re.compile(r"#(skonto|verzug)#tage=(\d{1,4})#prozent=([\d.,]+)#(basisbetrag=.*?#)?")
_SENTENCE = re.compile(r"[;\n]|(?<=[^\W\d]{3}|\d{3})\.(?=\s)")
_UNITS = {
    1: r"(?:kalender)?tage?n?|tg|(?:calendar )?days?|zile|jours?|j|dias?|giorni|gg|dagar|dagen|"
    r"dage|dni|dzien",
    7: r"weeks?|wochen?|saptamani|semaines?|semanas?|settimane",
}
_PERIOD = re.compile(
    rf"(?<![\d.,/])\b(\d{{1,4}})(?: de |[ -])?(?:({_UNITS[1]})|({_UNITS[7]}))\b"
    r"|(?:\bnet(?:to)?|/\d\d?,? n/?) ?(\d{1,3})\b(?![.,/]\d| ?%| ?(?:[^\W\d]|[€$£]))"
    r"|\bnet(?:to)? ?(\d{1,3})(?= ?eom)"
)
_DATE = re.compile(
    r"\b(?:\d{4}-\d\d-\d\d|\d\d?[./-] ?\d\d?[./-] ?(?:\d{4}|\d\d)|"
    r"\d\d?(?:\.|st|nd|rd|th|er)? (?:de )?[a-z]{3,10}\.? (?:de )?\d{4}|[a-z]{3,9} \d\d?, \d{4})\b"
)
_AT_ONCE = re.compile(
    r"\b(sofort\w*|umgehend|(nach|bei) (rechnungs)?(erhalt|eingang)|immediate(ly|ment)?|"
    r"(up)?on receipt|^cash$|comptant|(a|des) (la )?reception|contado|inmediat[oa]|"
    r"a la (vista|recepcion)|immediat[oa]|rimessa diretta|(a )?vista( fattura)?|"
    r"(al )?ricevimento|imediat|la (primire|emitere|vedere))\b"
)
_MONTH_END = (
    r"end of (the )?(current )?month|month end|eom|monatsende|ende des monats|fin d[eu] mois|fdm|"
    r"fin(al)? de mes|fine mese|d?\.?f\.?f\.?m|fm|(sfarsit|final)(ul)? (de luna|lunii)"
)
_NEXT_MONTH_END = (
    r"end of (the )?(next|following) month|ende des (folge|nachsten )monats|fin du mois suivant|"
    r"fin(al)? del? mes siguiente|fine( del)? mese successivo|(sfarsitul|finalul) lunii urmatoare"
)
_FROM_MONTH_END = re.compile(
    rf"({_MONTH_END})\W*(plus |mas |piu )?\d|\b(after|from|nach|ab|apres|desde|dalla|de la) "
    rf"(the |la |el )?({_MONTH_END})|\bnet ?\d+ ?eom"
)
_DISCOUNT = r"skonto\w*|discount|escompte|descuento|pronto pago|sconto|reducere|rabatt?|nachlass"
_NO_DISCOUNT = re.compile(
    rf"\b(ohne( jeden)?|kein\w*|no|without( any)?|sans|pas d.|aucun|sin|senza|fara) ?"
    rf"({_DISCOUNT}|abzug|abzuge|deductions?)\b"
)
_NET = re.compile(r"\bnet(to|s|o)?(\b|(?=\d))")
_CLAUSE = re.compile(r",(?!\d)|\b(?:oder|or|ou|oppure|sau|sonst|otherwise|danach)\b")
_PERCENT = re.compile(r"(\d+)(?:[.,](\d+))? ?(?:%|v\. ?h\b|prozent|percent|per cent)")
# From here to the end of its clause, a text is about paying late or about something else.
_ASIDE = re.compile(
    r"penal|\blate\b|overdue|interest|verzug|zinsen|mahn|retard|\bmora\b|demora|intarzier|"
    r"drojsmal|reklam|beanstand|complain|claims?\b|warrant|garant|gewahrleist|widerruf|"
    r"ruckgabe|returns?\b|indemnit"
)
_UNCLEAR = re.compile(
    r"liefer|wareneingang|ship|dispatch|\d+, ?\d+, ?\d+ |deliver|"
    r"livraison|entrega|consegna|livrare|abnahme|acceptance|completion|"
    r"werktag|arbeitstag|working|business day|ouvr[ea]|habiles|lavorativ|lucratoare|"
    r"\braten?\b|instal+ment|\brata\b|\d+ ?[/-] ?\d+ ?(gg|giorni|days|jours|dias|tage|zile)|"
    r"\d ?(months?|monate?n?|mois|mes[ei]s?|luni)\b|\bprox|folgemonat|following month|next month"
)
# Days count from the invoice, or from its receipt, which is taken to be the same day.
_FROM_ANOTHER_EVENT = re.compile(
    r"^ ?(net\w* )?(after|nach|efter|apres|despues|tras|dopo|dupa|before|vor|avant)\b"
    r"(?!.{0,30}(invoice|date|datum|rechnung|erhalt|eingang|recei|recep|ricev|primir|fa[ckt]tur|"
    r"issue|emi[st]|month|monat|mois|mes))"
)
_PAID = re.compile(
    r"\b(bereits|schon) (be|ge)zahlt|(^|[.,;] )(\w+ (wurde )?)?(bezahlt|beglichen|erhalten) am|"
    r"dankend erhalten|already (been )?paid|(^|[.,;] |was |been )paid (on|in full|with|via)\b|"
    r"^paid\b(?! (within|by|in \d|before))|"
    r"\b(deja )?(paye|regle|acquitte)e? le\b|\bdeja (paye|regle)|ya pagad|"
    r"pagad[ao] el\b|gia pagat|pagat[ao] il\b|\bachitat[a]? (cu|la|in data)\b"
)
_UNTIL = re.compile(r"[^,%\d]{0,40}(bis|until|by|jusqu.au|hasta|entro|pana|\(|,|:)[^,%\d]{0,12}")
_NOT_A_DEADLINE = re.compile(r"\b(vom|dated|du|del|din|ab|from|seit|datum) ?$")


class _Deadline(Struct):
    day: Day
    start: int
    end: int


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    letters = re.sub(r"[\d.,]{40,}", " x ", letters)  # no period or rate, and slow to search
    return re.sub(r"[^\S\n]+", " ", re.sub("[\u0300-\u036f]", "", letters)).strip()


@lru_cache(maxsize=1 << 14)
def due_date(text: str, issued: Day, order: str | None = None) -> Day | None:
    """None unless the text gives exactly one day on which the whole amount is due."""
    words = _plain(text[:2000])
    if bare := _BARE.fullmatch(words):
        return issued + int(bare[1])
    if says_paid(text):
        return None
    # XRechnung's lines: a discount of nothing gives the net days.
    lines = [line for line in _SKONTO_LINE.finditer(words) if line[1] == "skonto"]
    if net := {int(line[2]) for line in lines if not line[3].strip("0.,")}:
        return issued + max(net)
    sentences = _about_paying(_SKONTO_LINE.sub("\n", words))
    found = _from_sentences(sentences, issued, order) if issued < LAST_DAY - 80_000 else None
    return found if found and all(found > issued + int(line[2]) for line in lines) else None


@lru_cache(maxsize=1 << 14)
def discounts(text: str, issued: Day) -> tuple[tuple[Day, Decimal], ...]:
    """Each cash discount's last day and percentage, where one clause gives both."""
    words = _plain(text[:2000])
    if issued >= LAST_DAY - 80_000:
        return ()
    lines = [line for line in _SKONTO_LINE.finditer(words) if line[1] == "skonto" and not line[4]]
    found = [(issued + int(line[2]), line[3]) for line in lines]
    if _SHORT.fullmatch(words):
        found = [(issued + int(days), rate) for rate, days in _SHORT_OFFER.findall(words)]
    for sentence in [] if found else _about_paying(_SKONTO_LINE.sub("\n", words)):
        rates = [f"{whole}.{part}" for whole, part in _PERCENT.findall(sentence)]
        days = sorted({deadline.day for deadline in _deadlines(sentence, issued, None) or ()})
        if len(days) in (len(rates), len(rates) + 1):  # the sooner, the more, and then the net day
            found += zip(days, sorted(rates, key=Decimal, reverse=True), strict=False)
    rated = ((day, rate.replace(",", ".")) for day, rate in found)
    offers = ((day, Decimal(rate)) for day, rate in rated if re.fullmatch(r"\d+\.?\d*", rate))
    return tuple((day, rate) for day, rate in offers if 0 < rate <= MOST_DISCOUNT)


def says_paid(text: str) -> bool:
    return bool(_PAID.search(_plain(text[:2000])))


def ends_a_discount(text: str, day: Day, issued: Day) -> bool:
    """Whether the text gives this day for a discount, and not for the whole amount."""
    sentences = _about_paying(_plain(text[:2000]))
    days = [d.day for sentence in sentences for d in _deadlines(sentence, issued, None) or ()]
    offers = _discounts(" ".join(sentences))
    if not offers or due_date(text, issued) == day:
        return False
    return day in days or (not days and not _NET.search(" ".join(sentences)))


def _about_paying(words: str) -> list[str]:
    kept = []
    for sentence in _SENTENCE.split(_NO_DISCOUNT.sub("net ", words)):
        if aside := _ASIDE.search(sentence):
            ends = [mark.start() for mark in _CLAUSE.finditer(sentence, 0, aside.start())]
            sentence = sentence[: max(ends, default=0)]
        kept.append(sentence.strip(" ."))
    return kept


def _discounts(words: str) -> int:
    rates = [rate for rate in _PERCENT.findall(words) if int(rate[0] + rate[1]) not in (0, 100)]
    return len(rates) or bool(re.search(_DISCOUNT, words))


def _from_sentences(sentences: list[str], issued: Day, order: str | None) -> Day | None:
    whole = " ".join(sentences)
    if any(10 < int(rate[0]) < 100 for rate in _PERCENT.findall(whole)):  # a part, not a discount
        return None
    days, net = set(), set()
    for sentence in sentences:
        if (deadlines := _deadlines(sentence, issued, order)) is None:
            return None
        days |= {deadline.day for deadline in deadlines}
        marks = [0, *(mark.start() for mark in _CLAUSE.finditer(sentence)), len(sentence)]
        for deadline in deadlines:
            start = max(mark for mark in marks if mark <= deadline.start)
            clause = sentence[start : min(mark for mark in marks if mark >= deadline.end)]
            if _NET.search(clause) and not _discounts(clause):
                net.add(deadline.day)
    if not days:
        return None
    offers = _discounts(whole)
    if len(days) == offers + 1 or (offers and net == {max(days)}):
        return max(days) if net <= {max(days)} else None
    return None


def _deadlines(sentence: str, issued: Day, order: str | None) -> list[_Deadline] | None:
    """None if the sentence names a time that can't be worked out."""
    dated = []
    for match in _DATE.finditer(sentence):
        counted_from = re.search(r"\b(from|ab|a partir del?|dal) ?$", sentence[: match.start()])
        if counted_from and read_date(match[0], order) != issued:
            return None
        if not _NOT_A_DEADLINE.search(sentence[: match.start()]):
            if not isinstance(day := read_date(match[0].replace(". ", "."), order), int):
                return None
            dated.append(_Deadline(day, *match.span()))
    rest = _DATE.sub(lambda match: " " * len(match[0]), sentence)
    next_month = re.search(_NEXT_MONTH_END, rest)
    periods = [
        _Deadline(_after(issued, match, rest), *match.span()) for match in _PERIOD.finditer(rest)
    ]
    if any(_FROM_ANOTHER_EVENT.search(rest[period.end :]) for period in periods) and not dated:
        return None
    if next_month and not periods:
        return [*dated, _Deadline(_month_end(_month_end(issued) + 1), *next_month.span())]
    if _UNCLEAR.search(rest) and not dated and (periods or _AT_ONCE.search(rest)):
        return None
    # "30 days, until 4 July" is one deadline, and the date is the surer half of it.
    periods = [
        period
        for period in periods
        if not any(_UNTIL.fullmatch(sentence[period.end : d.start]) for d in dated)
    ]
    if not periods and not dated and (end := re.search(rf"\b({_MONTH_END})\b", rest)):
        if _FROM_MONTH_END.search(rest) and (more := re.search(r"\d{1,3}\b", rest[end.end() :])):
            return [_Deadline(_month_end(issued) + int(more[0]), *end.span())]
        return None if re.search(r"\d", rest) else [_Deadline(_month_end(issued), *end.span())]
    for now in _AT_ONCE.finditer(rest):
        # "14 days after receipt" is not "on receipt".
        if now[0].startswith(("sofort", "immediate")) or not (periods or dated):
            periods.append(_Deadline(issued, *now.span()))
    return dated + periods


def _after(issued: Day, period: re.Match[str], sentence: str) -> Day:
    days = int(period[1] or period[4] or period[5]) * (7 if period[3] else 1)
    if not (end := re.search(rf"\b({_MONTH_END})\b", sentence)):
        return issued + days
    if _FROM_MONTH_END.search(sentence) and end.start() < period.end() + 20:
        return _month_end(issued) + days
    if re.search(r"\b(gg|giorni)\b", period[0].lstrip("0123456789")) and not days % 30:
        day = _month_end(issued)  # Italian trade counts thirty days as a month
        for _ in range(days // 30):
            day = _month_end(day + 1)
    else:
        day = _month_end(issued + days)
    later = re.match(r" ?(?:le|\+|al|el) ?(\d\d?)\b", sentence[end.end() :])
    return day + int(later[1]) if later else day


def _month_end(day: Day) -> Day:
    found = date.fromordinal(day)
    return day + calendar.monthrange(found.year, found.month)[1] - found.day
