"""What each event does to the projections. Live writes, rebuilds and imports all come here."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import cast

from commonday.kernel import events as ev
from commonday.kernel.books import instruction_account, invoice_account
from commonday.kernel.books.instruction_account import InstructionPosting, Settling
from commonday.kernel.books.invoice_account import InvoicePosting, Standing, first_standing
from commonday.kernel.books.movements import MovementKind, kind_of
from commonday.kernel.invoice import iso
from commonday.kernel.settings import Discharge
from commonday.store import firms, records, sealing
from commonday.store.db import Db
from commonday.store.encoding import E
from commonday.store.ledgers import Ledger
from commonday.store.pending import Pending

INVOICES = "invoices (ledger,seq,uid,debtor,creditor,amount,issued,due,booked,validated,standing)"
INSTRUCTIONS = "instructions (ledger,seq,id,day,payer,payee,amount,due)"
TABLES = (
    *("ledgers", "invoices", "movements", "operations", "instructions", "settlements"),
    *("requests", "days", "mentions", "firms", "records"),
)
_CONFIRMED = Standing.CONFIRMED  # an enum's member is slow to look up, and this is for every row
AboutFirm = ev.MandateStated | ev.FirmBlocked | ev.FirmRegistered | ev.FirmAdvertised


class Projector:
    """Keeps the ledger's totals, and notes what its tables must be told."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.number, self.totals = ledger, ledger.number, ledger.totals
        self.pending = Pending(ledger.number)
        self.rows, self.records = self.pending.rows, self.pending.records
        self.net: defaultdict[str, int] = defaultdict(int)
        self.leaves: list[bytes] = []
        self.tree: bytes | None = None
        self.open_date = iso(ledger.open_day) if ledger.seq else ""
        self._credit: defaultdict[tuple[int, int], int] = defaultdict(int)

    def settle_totals(self, db: Db) -> None:
        """Bring up to date the totals that cost too much to keep event by event."""
        by_year = self.totals.pmr_by_year
        for (year, legs), cents in self._credit.items():
            share = Fraction(cents * (legs - 1), legs) if legs else cents
            by_year[str(year)] = str(Fraction(by_year.get(str(year), 0)) + share)
        self._credit.clear()
        if self.net:
            self.totals.net_payable_cents += firms.move_positions(db, self.ledger, self.net)
            self.net.clear()

    def mention(self, seq: int, *firms: str) -> None:
        self.rows["mentions"] += [(self.number, seq, firm, "x") for firm in dict.fromkeys(firms)]

    def owe(self, debtor: str, creditor: str, cents: int) -> None:
        self.net[debtor] -= cents
        self.net[creditor] += cents

    def ledger_created(self, seq: int, event: ev.LedgerCreated) -> None:
        ledger = self.ledger
        ledger.id, ledger.nonce, ledger.currency = event.id, event.nonce, event.currency
        ledger.start_date = self.open_date = event.start_date
        ledger.settings = event.settings

    def settings_changed(self, seq: int, event: ev.SettingsChanged) -> None:
        self.ledger.settings = event.settings

    def invoice_recorded(self, seq: int, event: ev.InvoiceRecorded) -> None:
        number, debtor, creditor = self.number, event.debtor, event.creditor
        cents, issued = event.amount_cents, event.issue_date
        standing = first_standing(event.by, creditor)
        counted = cents if standing is _CONFIRMED else 0
        self.rows[INVOICES].append(
            (number, seq, event.uid, debtor, creditor, cents, issued, event.due_date)
            + (max(issued, self.open_date), event.validated, standing)
        )
        self.rows["mentions"] += ((number, seq, debtor, "i"), (number, seq, creditor, "i"))
        self.net[debtor] -= counted
        self.net[creditor] += counted
        self.totals.invoices += 1
        self.totals.mass_cents += counted

    def request(
        self, seq: int, event: ev.InvoiceChanged | ev.InstructionChanged, *parties: str
    ) -> None:
        """Open or close a request for the other party's word."""
        self.mention(seq, *parties)
        if event.stage is ev.Stage.REQUESTED:
            awaits = parties[parties[0] == event.by]
            self.rows["requests"].append((self.number, seq, event.by, awaits))
        elif event.request:
            self.pending.answered.append(event.request)

    def invoice_changed(self, seq: int, event: ev.InvoiceChanged) -> None:
        entry, totals = invoice_account.posting(event), self.totals
        self.request(seq, event, event.debtor, event.creditor)
        self.pending.post_invoice(event.uid, entry)
        totals.mass_cents += entry.invoiced
        totals.paid_cents += entry.paid
        totals.credited_cents += entry.credited
        if owed := entry.invoiced - entry.paid - entry.credited:
            self.owe(event.debtor, event.creditor, owed)
        self.rows["movements"].append(
            (self.number, seq, event.uid, event.day, kind_of(event), entry.taken)
        )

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
        if not shared or self.ledger.settings.discharge is Discharge.NOVATION:
            totals.pmr_realized_cents += event.pmr_cents
        rows["operations"].append((number, seq, event.id, day, kind))
        totals.operations += 1
        totals.fragments += len(movements) - before
        totals.pmr_cents += event.pmr_cents
        totals.compression_cents += event.amount_cents * len(legs)
        totals.pmr_by_kind[kind] = totals.pmr_by_kind.get(kind, 0) + event.pmr_cents
        self.leaves.append(sealing.leaf(event))

    def settle(self, seq: int, event: Settling, kind: MovementKind, payer: str, payee: str) -> None:
        entry = instruction_account.posting(event, self.ledger.settings.discharge)
        self.pending.post_instruction(event.id, entry)
        self.owe(payer, payee, -entry.paid)
        self.totals.instruction_paid_cents += entry.paid
        self.totals.instruction_reversed_cents += entry.reversed
        self.totals.pmr_realized_cents += entry.realized_pmr
        self.totals.pmr_reversed_cents += entry.reversed_pmr
        taken = entry.paid + entry.reversed
        self.rows["settlements"].append((self.number, seq, event.id, event.day, kind, taken))

    def instruction_changed(self, seq: int, event: ev.InstructionChanged) -> None:
        self.request(seq, event, event.payer, event.payee)
        self.settle(seq, event, kind_of(event), event.payer, event.payee)

    def instruction_reversed(self, seq: int, event: ev.InstructionReversed) -> None:
        restored, kind = event.restored, MovementKind.REVERSAL
        self.settle(seq, event, kind, restored[0].debtor, restored[-1].creditor)
        self.rows["movements"] += [
            (self.number, seq, source.uid, event.day, kind, -event.amount_cents)
            for source in restored
        ]
        self.mention(seq, restored[0].debtor, *(source.creditor for source in restored))

    def payment_file_issued(self, seq: int, event: ev.PaymentFileIssued) -> None:
        for instruction in event.amounts:
            self.pending.post_instruction(instruction, InstructionPosting(payment_file=seq))
        self.mention(seq, event.firm)

    def about_firm(self, seq: int, event: AboutFirm) -> None:
        self.records[event.type_name, event.firm] = seq
        self.mention(seq, event.firm)

    def firm_registered(self, seq: int, event: ev.FirmRegistered) -> None:
        self.about_firm(seq, event)
        self.records.update({(records.ALIASES.name, alias): seq for alias in event.aliases})
        self.net[event.firm] += 0

    def hold(self, amounts: Mapping[str, int], sign: int) -> None:
        for uid, cents in amounts.items():
            self.pending.post_invoice(uid, InvoicePosting(held=sign * cents))

    def void_version(self, seq: int, event: ev.ProposalOffered | ev.ProposalEnded) -> None:
        self.hold(event.releases, -1)
        for firm in event.route:
            self.records[records.SIGNATURES.name, f"{event.id}/{firm}"] = None
        self.mention(seq, *event.route)

    def proposal_offered(self, seq: int, event: ev.ProposalOffered) -> None:
        self.void_version(seq, event)
        self.records[records.PROPOSALS.name, str(event.id)] = seq
        self.records[records.OPEN_PROPOSALS.name, str(event.id)] = seq

    def proposal_signed(self, seq: int, event: ev.ProposalSigned) -> None:
        self.hold(event.holds, 1)
        self.records[records.SIGNATURES.name, f"{event.id}/{event.firm}"] = seq
        self.mention(seq, *event.route)

    def proposal_ended(self, seq: int, event: ev.ProposalEnded) -> None:
        self.void_version(seq, event)
        self.records[records.OPEN_PROPOSALS.name, str(event.id)] = None
        self.records[records.OUTCOMES.name, str(event.id)] = seq

    def day_sealed(self, seq: int, event: ev.DaySealed) -> None:
        ledger, day = self.ledger, event.statement.day
        nodes = "\\x" + (self.tree or sealing.tree(self.leaves)).hex()
        first = ledger.sealed_operations + 1
        self.rows["days"].append((self.number, seq, day, first, len(self.leaves), nodes))
        ledger.cleared_through, ledger.sealed_operations = day, self.totals.operations
        self.open_date, self.leaves, self.tree = iso(ledger.open_day), [], None


Projection = Callable[[Projector, int, ev.Event], None]


def _on(
    kind: type[E], project: Callable[[Projector, int, E], None]
) -> tuple[type[ev.Event], Projection]:
    """Pairs an event with its projection, so that mypy checks the two against each other."""
    return kind, cast(Projection, project)


PROJECTIONS = dict(
    [
        _on(ev.LedgerCreated, Projector.ledger_created),
        _on(ev.SettingsChanged, Projector.settings_changed),
        _on(ev.InvoiceRecorded, Projector.invoice_recorded),
        _on(ev.InvoiceChanged, Projector.invoice_changed),
        _on(ev.OperationExecuted, Projector.operation_executed),
        _on(ev.InstructionChanged, Projector.instruction_changed),
        _on(ev.InstructionReversed, Projector.instruction_reversed),
        _on(ev.PaymentFileIssued, Projector.payment_file_issued),
        _on(ev.MandateStated, Projector.about_firm),
        _on(ev.FirmBlocked, Projector.about_firm),
        _on(ev.FirmRegistered, Projector.firm_registered),
        _on(ev.FirmAdvertised, Projector.about_firm),
        _on(ev.ProposalOffered, Projector.proposal_offered),
        _on(ev.ProposalSigned, Projector.proposal_signed),
        _on(ev.ProposalEnded, Projector.proposal_ended),
        _on(ev.DaySealed, Projector.day_sealed),
    ]
)
