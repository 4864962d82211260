"""A firm's statement for a period, which reconciles from its opening to its closing balance."""

from collections import Counter
from decimal import Decimal
from typing import Any

from commonday.formats.reports.spreadsheets import to_csv, to_xlsx
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.money import major_units
from commonday.kernel.refusals import RefusalError
from commonday.service import firms as register
from commonday.service.access import May
from commonday.service.core import Json, Work
from commonday.store import firms, instructions, invoices, operations

SIDES = ("payable", "receivable")
KINDS = {
    "invoice": "Invoice",
    "set_off": "Set off",
    "redirected": "Replaced by an instruction",
    "instruction": "Instruction",
    "payment": "Paid",
    "credit_note": "Credit note",
    "cancel": "Cancelled",
    "reversal": "Failed payment reversed",
}
_CLEARED = {
    "cycle": "set_off",
    "reciprocal": "set_off",
    "path": "redirected",
    "chain": "redirected",
}


def statement(work: Work, ledger_id: str, firm: str, start: str | None, end: str | None) -> Json:
    """Without dates, it is for the ledger's whole life."""
    ledger = work.ledger(ledger_id, May.READ)
    firm, through = register.own(work, ledger, firm), end or iso(LAST_DAY)
    if start and start > through:
        raise RefusalError("The period ends before it starts. Correct `from` or `to`.")
    accounts = [
        ("invoice", row.uid, row.debtor, row.creditor, row.booked, row)
        for row in invoices.of_firm(work.db, ledger, firm, through)
    ] + [
        ("instruction", row.id, row.payer, row.payee, row.day, row)
        for row in instructions.of_firm(work.db, ledger, firm, through)
    ]
    opening, lines, left = Counter[str](), [], []
    for what, name, owing, owed, booked, row in accounts:
        about = {
            "document": what,
            "reference": name,
            "side": "payable" if owing == firm else "receivable",
            "counterparty": owed if owing == firm else owing,
        }
        balance = 0
        for seq, day, kind, taken in [(row.seq, booked, what, -row.amount), *(row.moves or ())]:
            balance -= taken
            # What a creditor noted before the debtor confirmed enters the books with the invoice.
            if (day := max(day, booked)) < (start or ""):
                opening[about["side"]] -= taken
            else:
                kind = _CLEARED.get(kind, kind)
                lines.append(
                    {"day": day, "event": seq, "kind": kind, **about, "amount_cents": -taken}
                )
        if balance:
            left.append({**about, "due_date": row.due, "amount_cents": balance})
    lines.sort(key=lambda line: (line["day"], line["event"], line["side"], line["reference"]))
    left.sort(key=lambda item: (item["due_date"], item["counterparty"], item["reference"]))
    made = operations.ids_at(work.db, ledger, [x["event"] for x in lines if x["kind"] != "invoice"])
    moved: dict[str, Counter[str]] = {side: Counter() for side in SIDES}
    for line in lines:
        line["operation"] = made.get(line["event"])
        moved[line["side"]][line["kind"]] += line["amount_cents"]
    entry = firms.record(work.db, ledger, register.REGISTER, firm)
    return {
        "ledger": ledger.id,
        "currency": ledger.currency,
        "discharge": ledger.settings.discharge,
        "cleared_through": ledger.cleared_through,
        "firm": firm,
        "name": entry and entry.name,
        "from": start,
        "to": end,
        "totals": {
            side: {
                "opening_cents": opening[side],
                "movements": {kind: moved[side][kind] for kind in KINDS},
                "closing_cents": sum(i["amount_cents"] for i in left if i["side"] == side),
            }
            for side in SIDES
        },
        "lines": lines,
        "open_items": left,
    }


def at_a_glance(work: Work, ledger_id: str, firm: str, limit: int) -> Json:
    """What is due soonest and what was set off last. It stays quick for the busiest firm."""
    ledger = work.ledger(ledger_id, May.READ)
    firm = register.own(work, ledger, firm)
    left = firms.open_items(work.db, ledger, firm, limit)
    cleared = firms.set_off(work.db, ledger, firm, limit)
    made = operations.ids_at(work.db, ledger, [row.seq for row in cleared])

    def group(payable: bool, overdue: bool) -> Json:
        rows = [row for row in left if (row.payable, row.overdue) == (payable, overdue)]
        return {
            "rows": rows,
            "cents": rows[0].total if rows else 0,
            "count": rows[0].items if rows else 0,
        }

    return {
        **{
            side: {
                "coming": group(side == "payable", False),
                "overdue": group(side == "payable", True),
            }
            for side in SIDES
        },
        "cleared": [{**row._asdict(), "operation": made[row.seq]} for row in cleared],
        "cleared_cents": cleared[0].total if cleared else 0,
        "cancelled_cents": (cleared[0].cancelled or 0) if cleared else 0,
    }


def _tables(statement: Json) -> dict[str, list[list[Any]]]:
    currency, totals = statement["currency"], statement["totals"]

    def amount(cents: int) -> Decimal:
        return Decimal(major_units(cents, currency))

    def by_side(entry: Json) -> list[Decimal | None]:
        return [amount(entry["amount_cents"]) if entry["side"] == side else None for side in SIDES]

    def balance(label: str, day: str | None, key: str) -> list[Any]:
        return [day, label, None, None, None, None, *(amount(totals[s][key]) for s in SIDES)]

    sides = [f"To pay ({currency})", f"To receive ({currency})"]
    what = ("document", "reference", "counterparty")
    return {
        "Movements": [
            ["Date", "Entry", "Document", "Reference", "Counterparty", "Operation", *sides],
            balance("Opening balance", statement["from"], "opening_cents"),
            *(
                [x["day"], KINDS[x["kind"]], *map(x.get, what), x["operation"], *by_side(x)]
                for x in statement["lines"]
            ),
            balance("Closing balance", statement["to"], "closing_cents"),
        ],
        "Open items": [
            ["Due date", "Entry", "Document", "Reference", "Counterparty", "Operation", *sides],
            *(
                [x["due_date"], "Still open", *map(x.get, what), None, *by_side(x)]
                for x in statement["open_items"]
            ),
        ],
    }


def as_csv(statement: Json) -> bytes:
    """The movements between the two balances, then the open items under their due dates."""
    movements, open_items = _tables(statement).values()
    return to_csv([*movements, *open_items[1:]])


def as_xlsx(statement: Json) -> bytes:
    return to_xlsx(_tables(statement))
