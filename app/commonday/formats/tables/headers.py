"""Tell which field each column of a header is."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache

from commonday.formats.limits import UnreadableError
from commonday.formats.tables.amounts import currencies_named
from commonday.formats.tables.vocabulary import (
    AMOUNT,
    BALANCE,
    NAME,
    NUMBER,
    TAX_ID,
    TOTAL,
    VOCABULARY,
)
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word

# A second such column is left unread, and doesn't refuse the file.
TERMS = (
    *("blocked", "assignee", "retention", "retention_due", "discount", "discount_date"),
    *("sellers_number", "own_number", "payment_reference"),
)
_FIRST_WINS = ("series", "debit", "credit", "corrects", "credit_number", "payment_method", *TERMS)
_WEAK = ("type", "paid", "terms")
POSTING_DATE = ("issue_date", 3)
DEBIT_OR_CREDIT = ("type", 2)
_COUNTERPARTY = re.compile(
    f"(contact|partner|account|company)({NAME})|{NAME}|contact|partner|partener|tiers"
)
_DUE_IN_FRENCH = re.compile("(montant|solde) du( signe)?")  # elsewhere `du` is a filler
_FLAG = re.compile("open|offen|unpaid|pendiente")
_BARE_NAME = re.compile(f"(account|company|contact)?({NAME})1?|firma|beschriftung")
_LOCAL = re.compile(r"\b(lcy|local|home|base|functional|reporting|company|hausw\w+|hw|mw|lc|loc)\b")
FIELDS = (*VOCABULARY, "balance")
PARTIES = ("debtor", "creditor")
AMOUNTS = ("amount_cents", "amount_due", "amount")
_FILLERS = {"de", "del", "della", "di", "du", "la", "of", "the"}
_PLAIN = {field: field for field in VOCABULARY if field not in ("amount", "number")}


class PartyColumn(IntEnum):
    """What a party's column holds, in the order of its patterns."""

    PLAIN = 0
    TAX = 1
    CODE = 2
    ANY = 3
    NAME = 4


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("º", " ").casefold())
    return re.sub("[\u0300-\u036f]", "", letters)


def folded(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text)))


def run_together(text: str) -> str:
    return folded(text).replace(" ", "")


@cache
def _patterns() -> list[tuple[str, int, re.Pattern[str]]]:
    return [
        (field, tier, re.compile(pattern))
        for field, patterns in VOCABULARY.items()
        for tier, pattern in enumerate(patterns)
    ]


def currency_in(header: str) -> str:
    """The currency that a header such as "Total (USD)" names, or ""."""
    signs = re.findall(r"[$€£¥]|[^\W\d_]+", header)
    return next((sign for sign in signs[1:] if currencies_named(sign)), "")


def _spellings(header: str) -> Iterator[str]:
    for text in (header, header.replace(currency_in(header) or "\0", "").replace(" in ", " ")):
        yield "".join(w for w in folded(text.replace("#", " no")).split() if w not in _FILLERS)


def field_named(header: str) -> str:
    """However surely. Empty if it names none."""
    return found[0] if (found := meaning(header)) else ""


def meaning(header: str) -> tuple[str, int] | None:
    """The field that a header names, and how surely: 0 is the surest."""
    if header in _PLAIN:
        return header, 0
    if len(header) > 60 or _DUE_IN_FRENCH.fullmatch(folded(header)):
        return None
    for spelling in _spellings(header):
        for field, tier, pattern in _patterns():
            if pattern.fullmatch(spelling):
                return field, tier
    return None


def party_column(header: str) -> PartyColumn:
    field, tier = meaning(header) or ("", 0)
    if field in PARTIES:
        return PartyColumn(tier)
    words = run_together(header)
    if re.fullmatch(TAX_ID, words):
        return PartyColumn.TAX
    coded = re.fullmatch(rf".*(konto|cont|compte|cuenta|conto|account|code)({NUMBER})?", words)
    return PartyColumn.CODE if coded else PartyColumn.ANY


def name_column(header: Sequence[str], fields: Mapping[str, list[int]], party: str) -> list[int]:
    """The column, if there is one, that has the party's name beside its id."""
    if party not in PARTIES or party not in fields:
        return []
    others = [(n, text) for n, text in enumerate(header) if n != fields[party][0]]
    for kind in (PartyColumn.NAME, PartyColumn.ANY):
        if found := [n for n, text in others if meaning(text) == (party, kind)]:
            return found[:1]
    if all(each in fields for each in PARTIES):
        return []
    return [n for n, text in others if _BARE_NAME.fullmatch(run_together(text))][:1]


def counterparty(header: Sequence[str]) -> list[int]:
    """The one column, such as `Contact`, that names a firm and not its role."""
    found = [n for n, text in enumerate(header) if _COUNTERPARTY.fullmatch(run_together(text))]
    rarer = ("kontakt", "thirdparty", "soggetto")
    found = found or [n for n, text in enumerate(header) if run_together(text) in rarer]
    return found if len(found) == 1 else []


def names_an_amount(header: str) -> bool:
    return bool(re.search(f"{AMOUNT}|{TOTAL}", folded(header)) or currency_in(header))


def is_local(header: str) -> bool:
    """Whether a column is about the books' own currency, and not the document's."""
    return bool(_LOCAL.search(folded(header)))


def is_balance(header: str) -> bool:
    if _DUE_IN_FRENCH.fullmatch(folded(header)):
        return True
    known = len(header) > 60 or meaning(header)
    return not known and any(re.fullmatch(BALANCE, each) for each in _spellings(header))


def says_what_is_open(header: str) -> bool:
    return field_named(header) == "amount_due" or (is_balance(header) and not may_be_flag(header))


def local_copy_of(header: str) -> str:
    """The field of which a column such as `Amount (LCY)` is the converted copy, or ""."""
    rest = re.sub(r"\b(in|currency|curr?)\b", "", _LOCAL.sub("", folded(header)))
    return field_named(rest) if is_local(header) else ""


def may_be_flag(header: str) -> bool:
    """A column `Open` may say yes or no."""
    return bool(_FLAG.fullmatch(folded(header)))


def recognised(row: Sequence[object], mapping: Mapping[str, str]) -> int:
    """How many different fields a row would name if it were the header."""
    mapped = {folded(header) for header in mapping.values()}
    texts = [cell for cell in row if isinstance(cell, str) and cell]
    fields = {found[0] for text in texts if (found := meaning(text))}
    return len(fields) + sum(folded(text) in mapped and not meaning(text) for text in texts)


def _mapped(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    chosen: dict[str, list[int]] = {}
    for field, name in mapping.items():
        if field not in FIELDS:
            raise UnreadableError(
                _(
                    "{field} can't be mapped. Use: {fields}.",
                    field=quoted(field),
                    fields=", ".join(FIELDS),
                )
            )
        if name:
            same = [n for n, text in enumerate(header) if text == name]
            chosen[field] = same or [n for n, t in enumerate(header) if folded(t) == folded(name)]
            if len(chosen[field]) != 1:
                raise UnreadableError(
                    _(
                        "{field} is mapped to {name}, but the file has {count} such columns. It "
                        "has {listed}.",
                        field=word(field),
                        name=quoted(name),
                        count=len(chosen[field]) or _("no"),
                        listed=listed(header),
                    ).plainly(
                        "{name} was chosen as the {field}, but the file has {count} such "
                        "columns. It has {listed}."
                    )
                )
    return chosen


def assign(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """The column of each field. A party may have several: its VAT number, else its name."""
    chosen = _mapped(header, mapping)
    taken = {columns[0] for columns in chosen.values()}
    # Mapping one amount, or the number, rules out the columns that would outrank it.
    skip = {*mapping, *(AMOUNTS if chosen.keys() & AMOUNTS else ())}
    skip.update(["uid"] if "number" in chosen else [])
    found: dict[str, list[tuple[int, int]]] = {}
    for n, text in enumerate(header):
        if n not in taken and (guess := meaning(text)) and guess[0] not in skip:
            found.setdefault(guess[0], []).append((guess[1], n))
    for field in [field for field in AMOUNTS if field in found][1:]:
        del found[field]
    for field, candidates in found.items():
        if field == "number":  # beside an `Invoice number`, an `Invoice ID` is a program's own
            printed = [
                (t, n) for t, n in candidates if t or not run_together(header[n]).endswith("id")
            ]
            candidates = printed if min(printed, default=(1, 0))[0] == 0 else candidates
        (tier, first), *rest = sorted(candidates)
        if field == "status":  # each may hold a row back
            chosen[field] = [first, *(n for _, n in rest)]
            continue
        if (
            rest
            and rest[0][0] == tier
            and field not in _FIRST_WINS
            and not (tier and field in _WEAK)
        ):
            raise UnreadableError(
                _(
                    "Both {title} and {other_title} could be the {field}. Choose one with "
                    "map={field}:COLUMN.",
                    title=quoted(header[first]),
                    other_title=quoted(header[rest[0][1]]),
                    field=word(field),
                ).plainly("Both {title} and {other_title} could be the {field}. Choose one below.")
            )
        chosen[field] = [first, *(n for _, n in rest if field in PARTIES and tier)]
    return chosen


def assign_with_balance(
    header: Sequence[str], mapping: Mapping[str, str], open_items: bool
) -> dict[str, list[int]]:
    """Outside a list of open items, an `amount_due` is the amount, and needs no balance."""
    names = ("balance", "amount_due") if open_items else ("balance",)
    others = {field: name for field, name in mapping.items() if field not in names}
    others |= {"amount_due": ""} if open_items else {}
    if chosen := [mapping[field] for field in names if field in mapping]:
        found = _mapped(header, {"balance": chosen[0]}).get("balance", [])
        others |= {"amount_due": ""} if found else {}
    else:
        taken = {folded(name) for name in mapping.values()}
        free = [(n, text) for n, text in enumerate(header) if folded(text) not in taken]
        due = [n for n, text in free if field_named(text) == "amount_due"]
        found = due or [n for n, text in free if is_balance(text)]
        found = [n for n in found if not may_be_flag(header[n])] or found
        # Of two, neither is read, and the rows where either differs from the total are held.
        if not open_items and (len(found) > 1 or "amount_due" in assign(header, mapping)):
            found = []
    if len(found) > 1:
        raise UnreadableError(
            _(
                "Both {title} and {other_title} could be the balance. Choose one with "
                "map=balance:COLUMN.",
                title=quoted(header[found[0]]),
                other_title=quoted(header[found[1]]),
            ).plainly("Both {title} and {other_title} could be the balance. Choose one below.")
        )
    rest = ["" if n in found else text for n, text in enumerate(header)]
    return assign(rest, others) | ({"balance": found} if found else {})


def listed(header: Sequence[str]) -> str:
    return ", ".join(quoted(text) for text in header[:30] if text) or _("no columns")


def is_reference(header: str) -> bool:
    """`Customer ref` is the customer's code in some systems, and its order in others."""
    words = folded(header).split()
    return party_column(header) is PartyColumn.CODE and bool({"ref", "reference"} & {*words})


def is_name(header: str) -> bool:
    """Whether it says so, as a column does that stands beside a code."""
    return bool(re.search(NAME, folded(header)))
