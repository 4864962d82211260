"""What a statement or a journal of format 2 must still say, though its lines were corrected.

Format 2 left out cash and credit that settled nothing, showed a refund as an invoice, left a
redirect that was taken back out of the journal, and gave several kinds of reversal one name.
It let a debtor pay in full beside an excess on another invoice.
Formats 1 and 2 also showed a firm words from another firm's books.
"""

import csv
import io
import re
from collections import Counter
from decimal import Decimal

_CORRECTED = {"payment", "payment_reversal", "invoice", "write_off", "credit_note"}
REWORDED = (
    "its unpaid instructions are held",
    "has been paid or credited",
    "has a credit like it",
    "not all that it names",
)
LEAKED = {"Cedar": "strittig", "Fir": "Lastschrift"}


def kept(body):
    if isinstance(body, dict) and "entries" in body:
        entries = [(e["operation"], e["kind"], e["id"], e["lines"]) for e in body["entries"]]
        net = Counter()
        for operation, _, _, lines in entries:
            for x in lines:
                net[f"{operation} {x['account']} {x['number']}"] += (
                    x["debit_cents"] - x["credit_cents"]
                )
        set_offs = [list(entry) for entry in entries if entry[1] == "set_off"]
        return body | {"entries": [_not_zero(net), set_offs]}
    if isinstance(body, dict) and "open_items" in body:
        net = Counter()
        for line in body["lines"]:
            net[f"{line['day']} {line['side']} {line['reference']}"] += line["amount_cents"]
        totals = {
            side: each
            | {"movements": {k: v for k, v in each["movements"].items() if k not in _CORRECTED}}
            for side, each in body["totals"].items()
        }
        items = [item | {"held_cents": None} for item in body["open_items"]]
        return body | {"lines": [_not_zero(net)], "totals": totals, "open_items": items}
    return _of_text(body) if isinstance(body, str) else body


def with_excess_held(payables):
    """Gum has paid Larch 35.00 too much."""
    first, larch, *rest = payables["items"]
    total = _held(payables) | {"may_clear_cents": payables["may_clear_cents"] - 3500}
    return total | {"items": [first, _held(larch), *rest]}


def _held(item):
    return item | {"pay_cents": item["pay_cents"] - 3500, "held_cents": item["held_cents"] + 3500}


def without(word, body):
    """Less each field that quotes the word."""
    if isinstance(body, dict):
        kept = {k: v for k, v in body.items() if not (isinstance(v, str) and word in v)}
        return {name: without(word, value) for name, value in kept.items()}
    return [without(word, each) for each in body] if isinstance(body, list) else body


def _not_zero(amounts):
    return sorted(f"{name}: {amount}" for name, amount in amounts.items() if amount)


def _of_text(text):
    """Its heading, and what its rows come to."""
    if text.startswith("<!doctype"):
        return re.findall(r"<title>.*|.*(?:Opening|Closing) balance.*", text)
    net = Counter()
    if text.startswith('"EXTF"'):
        heading, names, *rows = csv.reader(io.StringIO(text), delimiter=";")
        for row in rows:
            net[row[6], row[10]] += Decimal(row[0].replace(",", ".")) * (-1 if row[1] == "H" else 1)
        return [heading, names, _not_zero(net)]
    names, *rows = csv.reader(io.StringIO(text))
    for row in rows:
        if "Debit" in names:
            net[row[2], row[7]] += Decimal(row[3] or 0) - Decimal(row[4] or 0)
        else:
            balance = row[1] if row[1].endswith("balance") else row[1].startswith("Still")
            net[row[0], balance, row[3]] += Decimal(row[6] or 0) - Decimal(row[7] or 0)
    return [names, _not_zero(net)]
