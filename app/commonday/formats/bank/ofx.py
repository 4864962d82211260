"""OFX statements, in SGML (version 1) or XML (version 2). They have no opening balance."""

import re
from collections.abc import Iterator
from html import unescape

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import ibans, values
from commonday.formats.bank.pages import Page
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.cash.statement_entries import OFX
from commonday.kernel.messages import _

_ROOT = re.compile(r"<OFX[\s>]", re.I)
# In SGML a value has no end tag, so both versions are read as tags with the text that follows.
_TOKEN = re.compile(
    r"<!--(?:[^<]|<(?!!)){0,1000}?-->|<(/?[A-Z][A-Z0-9._]{0,40}+)[^<>]{0,200}+>"
    r"(?:\s{0,80}+<!\[CDATA\[((?:[^<]|<(?!!)){0,1000}?)\]\]>|((?:[^<]|<(?![A-Z/!?])){0,1000}+))",
    re.I | re.S,
)
_STATEMENTS = ("STMTRS", "CCSTMTRS", "INVSTMTRS")
_ENTRIES = ("STMTTRN", "STMTTRNP")
_OF_ACCOUNT = ("CURDEF", "BANKID", "BRANCHID", "ACCTID", "ACCTKEY")
_OF_ENTRY = frozenset(
    {"TRNTYPE", "DTPOSTED", "TRNAMT", "FITID", "CORRECTFITID", "NAME", "EXTDNAME", "MEMO"}
    | {"ACCTID", "CURRENCY", "CURSYM"}
)
_FEES = ("FEE", "SRVCHG", "INT")
_DEBITS = ("DEBIT", "PAYMENT", "CHECK", "DIRECTDEBIT", "REPEATPMT", "ATM", "POS", "CASH")
_CREDITS = ("CREDIT", "DEP", "DIRECTDEP")
_Fields = dict[str, str]


class _Statement(Struct):
    account: _Fields = {}
    entries: list[_Fields] = []


def is_one(text: str) -> bool:
    return bool(_ROOT.search(text, 0, 4096)) and text[:4096].lstrip().startswith(("<", "OFX"))


def read(text: str, currency: str) -> list[Page]:
    found, before = list[Page](), 0
    for statement in _statements(text):
        found.append(Page(_statement(statement, before, currency)))
        before = values.count(before + len(statement.entries))
        values.count(len(found))
    if not found:
        raise UnreadableError(_("The OFX file has no statement in it. Export it again."))
    return found


def _statements(text: str) -> Iterator[_Statement]:
    statement, entry = None, None
    for token in _TOKEN.finditer(text):
        tag = (token[1] or "").upper()
        if tag in _STATEMENTS and statement is None:
            statement = _Statement()
        elif tag in _STATEMENTS or (tag in _ENTRIES and statement is None):
            raise UnreadableError(
                _("The OFX file has a {tag} out of place. Export it again.", tag=tag)
            )
        elif statement is None:
            continue
        elif tag in _ENTRIES:
            statement.entries.append(entry := {tag: ""})
            values.count(len(statement.entries))
        elif tag.startswith("/") and tag[1:] in _ENTRIES:
            entry = None
        elif tag.startswith("/") and tag[1:] in _STATEMENTS:
            yield statement
            statement, entry = None, None
        elif tag in (_OF_ACCOUNT if entry is None else _OF_ENTRY):
            value = values.line(token[2] or unescape(token[3]))
            (statement.account if entry is None else entry).setdefault(tag, value)
    if statement is not None:
        raise UnreadableError(_("The OFX file is cut short. Export it again."))


def _statement(statement: _Statement, before: int, currency: str) -> BankStatement:
    about = statement.account
    number = "".join(about.get(name, "") for name in _OF_ACCOUNT[1:])
    own = ibans.first(about.get("ACCTID", "")) or values.account(number)
    signed = any(entry.get("TRNAMT", "").startswith("-") for entry in statement.entries)
    lines, seen = [], set()
    for place, entry in enumerate(statement.entries, before + 1):
        # The amount of one with ORIGCURRENCY has been converted already.
        its = ("CURRENCY" in entry and entry.get("CURSYM")) or about.get("CURDEF") or currency
        line = _line(entry, place, signed, currency if its.upper() == currency else None)
        if line.reference and (said := replace(line, entry=0)) in seen:
            line = replace(line, doubt=_("The statement has this entry twice, under one id."))
        elif line.reference:
            seen.add(said)
        lines.append(line)
    return BankStatement(OFX, own, lines)


def _line(entry: _Fields, number: int, signed: bool, currency: str | None) -> Line:
    kind, day = entry.get("TRNTYPE", "").upper(), entry.get("DTPOSTED", "")
    if "STMTTRNP" in entry or kind == "HOLD":
        return Line(entry=number, kind=LineKind.PENDING, incoming=False, cents=0, date="")
    if (amount := values.number(entry.get("TRNAMT", ""))) is None:
        raise UnreadableError(
            _("Entry {number} has no amount that can be read. Export it again.", number=number)
        )
    doubt = ""
    # The sign decides. A bank that writes none leaves that to the type.
    incoming = amount > 0 and (signed or kind not in _DEBITS)
    if amount and kind in (("DEBIT",) if incoming else _CREDITS):
        doubt = _("The entry's type, {kind}, doesn't fit the sign of its amount.", kind=kind)
    elif "CORRECTFITID" in entry:
        doubt = _("The entry corrects or deletes an earlier one, which may have been booked.")
    name, memo = entry.get("EXTDNAME") or entry.get("NAME", ""), entry.get("MEMO", "")
    other = values.account(entry.get("ACCTID", ""))
    transfer = LineKind.FEE if kind in _FEES else LineKind.TRANSFER
    return Line(
        entry=number,
        kind=transfer if currency else LineKind.OTHER_CURRENCY,
        incoming=incoming,
        cents=values.cents(abs(amount), currency, number) if currency else 0,
        date=values.day(f"{day[:4]}-{day[4:6]}-{day[6:8]}" if day[:8].isdigit() else day, number),
        iban=(iban := ibans.first(other)),
        accounts=() if iban else tuple(ibans.every(f"{name} / {memo}")),
        name=name,
        reference=values.reference(entry.get("FITID", "")),
        text=values.text_with(name, memo),
        doubt=doubt,
    )
