"""SWIFT MT940 statements."""

import logging
import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import count

from msgspec.structs import replace
from mt940 import Options, models, tags

from commonday.formats.bank import narratives, values
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind

# It would log the lines that it can't read, and those may be wages.
logging.getLogger("mt940").setLevel(logging.CRITICAL)
_KINDS = {"RTI": LineKind.RETURN} | dict.fromkeys(("CHG", "COM", "INT"), LineKind.FEE)
_NO_REFERENCE = re.compile(r"(EREF|KREF|MARF|PREF)\+?")


def is_one(text: str) -> bool:
    return bool(re.search(r"(^|[\r\n]|\{4:):20:", text) and re.search(r"([\r\n]|@@):25P?:", text))


def read(text: str, currency: str) -> list[BankStatement]:
    found: list[BankStatement] = []
    numbers = count(1)
    text = re.sub(r"\r\n?|@@(?=:\d\d)", "\n", text).replace("{4::20:", "\n:20:")
    for place, block in enumerate(re.split(r"(?m)^(?=:20:)", text)[1:], 1):
        page = _parsed(re.split(r"(?m)^-(?:\}.*|XXX|\x03)?\s*$", block)[0], place)
        own = narratives.iban_in(named := str(page.data.get("account_identification", "")))
        own = own or values.account(named)
        lines = [_line(each.data, next(numbers), page.currency, currency) for each in page]
        if "intermediate_opening_balance" in page.data and found and found[-1].account == own:
            found[-1].lines.extend(lines)
        else:
            found.append(BankStatement("mt940", own, lines))
    return found


def _parsed(block: str, place: int) -> models.Transactions:
    which = f"Statement {place} of the MT940 file"
    if not re.search(r"(?m)^:60[FM]?:", block):
        raise UnreadableError(f"{which} has no opening balance. An MT942 report is not read.")
    if not re.search(r"(?m)^:62[FM]?:", block):
        raise UnreadableError(f"{which} is cut short: it has no closing balance. Export it again.")
    # `mt940.parse` would take the text for the name of a file, if there were one.
    page = models.Transactions(
        {"post_transaction_details": []},
        {tags.StatementGLS.id: tags.StatementGLS()},
        options=Options.all(),
    )
    try:  # the statement's number is not needed, and banks write it in many ways
        page.parse(re.sub(r"(?m)^:28C?:.*\n", "", block))
    except (RuntimeError, ValueError, ArithmeticError, LookupError) as error:
        raise UnreadableError(
            f"{which} has a balance or an entry that can't be read. Export it as camt.053."
        ) from error
    if len(page) != len(re.findall(r"(?m)^:61:", block)):
        raise UnreadableError(f"{which} has entries with no type. Export it as camt.053.")
    return page


def _line(data: Mapping[str, object], number: int, own_currency: str | None, currency: str) -> Line:
    def text(name: str) -> str:
        return str(data.get(name) or "")

    money, day, mark = (
        data["amount"],
        data.get("entry_date") or data["date"],
        text("status").upper(),
    )
    assert isinstance(money, models.Amount) and isinstance(day, date)
    said = narratives.read(text("transaction_details"), text("extra_details"))
    kind = _KINDS.get(text("id")[1:].upper(), said.kind)
    reversal = mark.startswith("R") and kind is not LineKind.FEE
    own_reference = values.reference(_NO_REFERENCE.sub("", text("customer_reference")))
    line = Line(
        entry=number,
        kind=LineKind.RETURN if reversal else kind,
        incoming=mark in ("C", "RD"),
        cents=0,
        date=values.day(day.isoformat(), number),
        iban=said.iban or narratives.iban_in(own_reference),
        name=values.line(said.name),
        end_to_end_id=values.reference(said.end_to_end_id),
        reference=values.reference(text("bank_reference")),
        text=values.line(said.text.strip() or own_reference),
        batch=said.batch,
        batch_ids=(said.batch_id,) if values.reference(said.batch_id) else (),
    )
    booked: Decimal | None = abs(money.amount) if own_currency == currency else None
    # A payer may say that it sent less than it was debited. It can't say that it sent more.
    sent = said.original or (said.claimed if booked and not line.incoming else None)
    original = sent[1] if sent and sent[0] in ("", currency) else None
    if booked is None and not (sent and sent[0] == currency):
        return replace(line, kind=LineKind.OTHER_CURRENCY)
    # The original amount is what was sent, before a bank's charge.
    if original and booked and (original > booked) != line.incoming:
        original = None
    return replace(line, cents=values.cents(original or booked, currency, number))
