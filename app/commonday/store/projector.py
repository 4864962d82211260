"""What each event does to the projections. Live writes, rebuilds and imports all come here."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import msgspec

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.store import sealing
from commonday.store.ledgers import Ledger, Settings

INVOICES = "invoices (ledger,seq,uid,debtor,creditor,amount,issued,due,booked,validated,standing)"
INSTRUCTIONS = "instructions (ledger,seq,id,day,payer,payee,amount,due)"
DEBTOR, CREDITOR, OPERATOR = 1, 2, 4
"""Bits for who disputes an invoice."""


class Projector:
    """Collects rows and changes for the log's writer to send. It never reads the database."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.number, self.totals = ledger, ledger.number, ledger.totals
        self.rows: defaultdict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.changes: list[tuple[str, list[tuple[Any, ...]]]] = []
        self.records: dict[tuple[str, str], int | None] = {}
        self.net: defaultdict[str, int] = defaultdict(int)
        self.leaves: list[bytes] = []
        self.tree: bytes | None = None
        self.open_date = iso(ledger.open_day) if ledger.seq else ""
        self._credit: defaultdict[tuple[int, int], int] = defaultdict(int)

    def settle_years(self) -> None:
        by_year = self.totals.pmr_by_year
        for (year, legs), cents in self._credit.items():
            share = Fraction(cents * (legs - 1), legs) if legs else cents
            by_year[str(year)] = str(Fraction(by_year.get(str(year), 0)) + share)
        self._credit.clear()

    def mention(self, seq: int, *firms: str) -> None:
        self.rows["mentions"] += [(self.number, seq, firm, "x") for firm in dict.fromkeys(firms)]

    def owe(self, debtor: str, creditor: str, cents: int) -> None:
        self.net[debtor] -= cents
        self.net[creditor] += cents

    def update(self, table: str, assignments: str, key: str, *values: Any) -> None:
        column = "uid" if table == "invoices" else "id"
        sql = f"UPDATE {table} SET {assignments} WHERE ledger = %s AND {column} = %s"
        self.change(sql, *values, self.number, key)

    def change(self, sql: str, *values: Any) -> None:
        if not self.changes or self.changes[-1][0] != sql:
            self.changes.append((sql, []))
        self.changes[-1][1].append(values)

    def ledger_created(self, seq: int, event: ev.LedgerCreated) -> None:
        ledger = self.ledger
        ledger.id, ledger.nonce, ledger.currency = event.id, event.nonce, event.currency
        ledger.start_date = self.open_date = event.start_date
        self.settings_changed(seq, event)

    def settings_changed(self, seq: int, event: ev.SettingsChanged | ev.LedgerCreated) -> None:
        self.ledger.settings = msgspec.convert(event.settings, Settings)

    def invoice_recorded(self, seq: int, event: ev.InvoiceRecorded) -> None:
        number, debtor, creditor = self.number, event.debtor, event.creditor
        cents, issued = event.amount_cents, event.issue_date
        counted = cents if event.by != creditor else 0
        self.rows[INVOICES].append(
            (number, seq, event.uid, debtor, creditor, cents, issued, event.due_date)
            + (max(issued, self.open_date), event.validated, "confirmed" if counted else "awaiting")
        )
        self.rows["mentions"] += ((number, seq, debtor, "i"), (number, seq, creditor, "i"))
        self.net[debtor] -= counted
        self.net[creditor] += counted
        self.totals.invoices += 1
        self.totals.mass_cents += counted

    def request(
        self, seq: int, event: ev.InvoiceChanged | ev.InstructionChanged, *parties: str
    ) -> int:
        """Open or close a request for the other party's word; return the change in its hold."""
        self.mention(seq, *parties)
        if event.stage == "requested":
            awaits = parties[parties[0] == event.by]
            self.rows["requests"].append((self.number, seq, event.by, awaits))
            return event.amount_cents
        if event.request:
            self.change(
                "DELETE FROM requests WHERE ledger = %s AND seq = %s", self.number, event.request
            )
            return -event.amount_cents
        return 0

    def invoice_changed(self, seq: int, event: ev.InvoiceChanged) -> None:
        uid, cents, totals = event.uid, event.amount_cents, self.totals
        if held := self.request(seq, event, event.debtor, event.creditor):
            self.update("invoices", "held = held + %s", uid, held)
        taken = 0
        match event.action if event.stage == "done" else None:
            case "confirm" | "reject" as action:
                confirmed = action == "confirm"
                standing = "confirmed" if confirmed else "rejected"
                self.update("invoices", "standing = %s, booked = %s", uid, standing, event.day)
                counted, taken = (cents, 0) if confirmed else (0, cents)
                totals.mass_cents += counted
                self.owe(event.debtor, event.creditor, counted)
            case "payment" | "credit_note" | "cancel" as action:
                taken, counted = cents, 0 if event.unconfirmed else cents
                totals.paid_cents += counted if action == "payment" else 0
                totals.credited_cents += 0 if action == "payment" else counted
                self.owe(event.debtor, event.creditor, -counted)
                if action == "cancel":
                    self.update("invoices", "standing = 'cancelled'", uid)
            case "dispute" | "release" as action:
                bit = dispute_bit(event.by, event.debtor)
                ended = 0 if action == "dispute" else bit if event.by else -1
                self.update("invoices", "disputes = (disputes | %s) & %s", uid, bit, ~ended)
            case "reschedule":
                self.update("invoices", "due = %s", uid, event.due_date)
        kind = event.action if event.stage == "done" else event.stage
        self.rows["movements"].append((self.number, seq, uid, event.day, kind, taken))

    def operation_executed(self, seq: int, event: ev.OperationExecuted) -> None:
        number, day, kind, rows, totals = self.number, event.day, event.kind, self.rows, self.totals
        movements, mentions, legs = rows["movements"], rows["mentions"], event.legs
        shared = len(legs) if event.instructions else 0
        before = len(movements)
        for leg in legs:
            mentions.append((number, seq, leg.debtor, "o"))
            for fragment in leg.fragments:
                movements.append((number, seq, fragment.uid, day, kind, fragment.amount_cents))
                self._credit[fragment.year, shared] += fragment.amount_cents
        if shared:
            mentions.append((number, seq, legs[-1].creditor, "o"))
            totals.instruction_cents += event.amount_cents
            for i in event.instructions:
                rows[INSTRUCTIONS].append(
                    (number, seq, i.id, day, i.payer, i.payee, i.amount_cents, i.due_date)
                )
        if not shared or self.ledger.settings.discharge == "novation":
            totals.pmr_realized_cents += event.pmr_cents
        rows["operations"].append((number, seq, event.id, day, kind))
        totals.operations += 1
        totals.fragments += len(movements) - before
        totals.pmr_cents += event.pmr_cents
        totals.compression_cents += event.amount_cents * len(legs)
        totals.pmr_by_kind[kind] = totals.pmr_by_kind.get(kind, 0) + event.pmr_cents
        self.leaves.append(sealing.leaf(event))

    def instruction_changed(self, seq: int, event: ev.InstructionChanged) -> None:
        claimed = self.request(seq, event, event.payer, event.payee)
        action = event.action if event.stage == "done" else event.stage
        mode = self.ledger.settings.discharge
        paid = event.amount_cents if action == "payment" else 0
        final = event.amount_cents if action == "finalize" else paid * (mode != "instruction_only")
        assignments = "claimed = claimed + %s, paid = paid + %s, final = final + %s"
        self.update("instructions", assignments, event.id, claimed, paid, final)
        if action == "fail":  # it is still owed, and may go into a new payment file
            self.update("instructions", "failed = true, filed = 0", event.id)
        self.owe(event.payer, event.payee, -paid)
        self.totals.instruction_paid_cents += paid
        self.totals.pmr_realized_cents += final * (event.legs - 1) * (mode != "novation")
        self.rows["settlements"].append((self.number, seq, event.id, event.day, action, paid))

    def instruction_reversed(self, seq: int, event: ev.InstructionReversed) -> None:
        cents, returned, restored = event.amount_cents, event.returned_cents, event.restored
        assignments = "failed = true, reversed = reversed + %s, paid = paid - %s"
        self.update("instructions", assignments, event.id, cents, returned)
        self.owe(restored[0].debtor, restored[-1].creditor, returned)
        self.totals.instruction_paid_cents -= returned
        self.totals.instruction_reversed_cents += cents
        self.totals.pmr_reversed_cents += cents * (len(restored) - 1)
        self.rows["settlements"].append(
            (self.number, seq, event.id, event.day, "reversal", cents - returned)
        )
        self.rows["movements"] += [
            (self.number, seq, source.uid, event.day, "reversal", -cents) for source in restored
        ]
        self.mention(seq, restored[0].debtor, *(source.creditor for source in restored))

    def payment_file_issued(self, seq: int, event: ev.PaymentFileIssued) -> None:
        for instruction in event.amounts:
            self.update("instructions", "filed = %s", instruction, seq)
        self.mention(seq, event.firm)

    def about_firm(self, seq: int, event: Any) -> None:
        self.records[event.type_name, event.firm] = seq
        self.mention(seq, event.firm)

    def firm_registered(self, seq: int, event: ev.FirmRegistered) -> None:
        self.about_firm(seq, event)
        self.records.update({("alias", alias): seq for alias in event.aliases})
        self.net[event.firm] += 0

    def proposal_step(self, seq: int, event: Any, holds: dict[str, int], sign: int) -> str:
        for uid, cents in holds.items():
            self.update("invoices", "held = held + %s", uid, sign * cents)
        if sign < 0:  # a new version, or the end, voids the signatures
            self.records |= {("signature", f"{event.id}/{firm}"): None for firm in event.route}
        self.mention(seq, *event.route)
        return str(event.id)

    def proposal_offered(self, seq: int, event: ev.ProposalOffered) -> None:
        key = self.proposal_step(seq, event, event.releases, -1)
        self.records["proposal", key] = self.records["open proposal", key] = seq

    def proposal_signed(self, seq: int, event: ev.ProposalSigned) -> None:
        key = self.proposal_step(seq, event, event.holds, 1)
        self.records["signature", f"{key}/{event.firm}"] = seq

    def proposal_ended(self, seq: int, event: ev.ProposalEnded) -> None:
        key = self.proposal_step(seq, event, event.releases, -1)
        self.records["open proposal", key], self.records["outcome", key] = None, seq

    def day_sealed(self, seq: int, event: ev.DaySealed) -> None:
        ledger, day = self.ledger, event.statement.day
        nodes = "\\x" + (self.tree or sealing.tree(self.leaves)).hex()
        first = ledger.sealed_operations + 1
        self.rows["days"].append((self.number, seq, day, first, len(self.leaves), nodes))
        ledger.cleared_through, ledger.sealed_operations = day, self.totals.operations
        self.open_date, self.leaves, self.tree = iso(ledger.open_day), [], None


def dispute_bit(by: str | None, debtor: str) -> int:
    return OPERATOR if by is None else DEBTOR if by == debtor else CREDITOR


PROJECTIONS: dict[type[ev.Event], Callable[[Projector, int, Any], None]] = {
    ev.LedgerCreated: Projector.ledger_created,
    ev.SettingsChanged: Projector.settings_changed,
    ev.InvoiceRecorded: Projector.invoice_recorded,
    ev.InvoiceChanged: Projector.invoice_changed,
    ev.OperationExecuted: Projector.operation_executed,
    ev.InstructionChanged: Projector.instruction_changed,
    ev.InstructionReversed: Projector.instruction_reversed,
    ev.PaymentFileIssued: Projector.payment_file_issued,
    ev.MandateStated: Projector.about_firm,
    ev.FirmBlocked: Projector.about_firm,
    ev.FirmRegistered: Projector.firm_registered,
    ev.FirmAdvertised: Projector.about_firm,
    ev.ProposalOffered: Projector.proposal_offered,
    ev.ProposalSigned: Projector.proposal_signed,
    ev.ProposalEnded: Projector.proposal_ended,
    ev.DaySealed: Projector.day_sealed,
}
TABLES = (
    *("ledgers", "invoices", "movements", "operations", "instructions", "settlements"),
    *("requests", "days", "mentions", "firms", "records"),
)
