"""The events that a batch has decided so far, and what they do to its working copy."""

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day
from commonday.kernel.ledger import numbers, transfer
from commonday.kernel.ledger.allocations import AnyChange, back_in_transit
from commonday.kernel.ledger.identity_map import IdentityMap, pair_of
from commonday.kernel.ledger.instruction_account import (
    Filing,
    InstructionAccount,
    InstructionPosting,
    Settling,
)
from commonday.kernel.ledger.invoice_account import (
    InvoiceAccount,
    InvoiceFiling,
    InvoicePosting,
    filed,
)
from commonday.kernel.ledger.repository import Pair, Repository
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.settings import Settings


class Touched(Struct):
    """What has changed since breaks and holds were last reviewed. Dicts keep the order."""

    pairs: dict[Pair, None] = {}
    invoices: dict[str, None] = {}
    instructions: dict[str, None] = {}
    transfers: dict[Identity, None] = {}
    files: dict[int, None] = {}
    """Those that got back what a payment was thought to have fulfilled."""


class UnitOfWork(IdentityMap):
    """Each decision sees the ones before it, and nothing is stored until all are made."""

    def __init__(
        self,
        repository: Repository,
        today: Day,
        seq: int,
        settings: Settings,
        currency: str,
        nonce: str,
    ) -> None:
        super().__init__(repository)
        self.today, self.settings, self.currency, self.nonce = today, settings, currency, nonce
        self.seq = seq
        """The place in the log of the last event, stored or decided."""
        self.events: list[ev.Event] = []
        self.touched = Touched()

    def post(self, *events: ev.Event) -> None:
        for event in events:
            self.seq += 1
            self.events.append(event)
            self._follow(event)
            if isinstance(event, AnyChange) and event.files and back_in_transit(event) > 0:
                self.touched.files |= dict.fromkeys(share.event for share in event.files)
            if identity := transfer.identity(event):
                self._unfiled[identity].append((self.seq, event))
                self._of_amount[identity[:2], transfer.amount(event)][identity] = None

    def _follow(self, event: ev.Event) -> None:
        match event:
            case ev.InvoiceChanged():
                self.invoices[event.uid] = self.invoice(event.uid).after(self.seq, event)
                self.touch(event.uid, (event.debtor, event.creditor))
                if event.same_as and event.same_as != event.uid:
                    self._successors[event.uid] = event.same_as
            case ev.InstructionChanged():
                self._settle(event.id, event)
            case ev.InstructionReversed():
                back = InvoicePosting(taken=-event.amount_cents, failed=not event.unwound)
                self._post_legs(self._settle(event.id, event), back)
            case ev.InstructionReinstated():
                again = InvoicePosting(taken=event.amount_cents)
                self._post_legs(self._settle(event.id, event), again)
            case ev.InstructionAwaited():
                held = InvoicePosting(review_held=event.amount_cents - event.released_cents)
                self._post_legs(self._settle(event.id, event), held)
            case ev.PaymentFileIssued() | ev.PaymentFileVoided() | ev.PaymentFileRejected():
                for name in event.amounts:
                    self._settle(name, event)
                self._file_invoices(event)
                if isinstance(event, ev.PaymentFileRejected):
                    self._rejected[event.file][event.end_to_end_id] = event
            case ev.PaymentFileCarried():
                self._file_invoices(event)
            case ev.PaymentSeen():
                self.has_statements = True
            case ev.InvoiceRecorded():
                self.admit([InvoiceAccount.new(self.seq, event, self.currency)])
                self.touch(event.uid, (event.debtor, event.creditor))
                self._recorded[event.uid] = event
                if (whole := event.uid.rpartition("@"))[0] and len(whole[2]) == 10:
                    self._instalments[whole[0]][event.uid] = None
                if event.corrects:
                    self.awaited_marks.add(mark := numbers.mark(numbers.in_uid(event.corrects)))
                    self._awaiting[mark].append(event)
                if event.replaces:
                    self._successors[event.replaces] = event.uid
                    self.touch(event.replaces, self.invoice(event.replaces).pair)
            case ev.PaymentRecorded():
                self.has_reports = True
            case ev.BreakStated():
                self._hold(event.releases, -1)
                self._hold(event.difference.holds, 1)
                self.load_breaks([pair := pair_of(event.difference.firms)])
                self._breaks[pair][event.id] = event
            case ev.BreakClosed():
                self._hold(event.releases, -1)
                self.load_breaks([pair := pair_of(event.firms)])
                was = self._breaks[pair].pop(event.id)
                if event.resolution:
                    self._note_resolved(was)
                    self._answers[was.difference.subject].append((was.difference, event.resolution))
            case ev.BreakLapsed():
                self._resolved[event.uid].pop(event.id)

    def touch(self, uid: str, pair: Pair) -> None:
        self.touched.invoices[uid] = self.touched.pairs[pair] = None

    def _settle(self, name: str, event: Settling | Filing) -> InstructionAccount:
        account = self.instructions[name] = self.instruction(name).after(self.seq, event)
        self.touched.instructions[name] = self.touched.pairs[account.pair] = None
        for source in account.sources:
            self.touch(source.uid, (source.debtor, source.creditor))
        return account

    def _file_invoices(self, event: InvoiceFiling) -> None:
        for uid, cents in filed(event).items():
            invoice = self.invoice(uid).posted(InvoicePosting(review_held=cents))
            self.invoices[uid] = invoice.in_files(self.seq, event, cents)
            self.touch(uid, invoice.pair)

    def _post_legs(self, instruction: InstructionAccount, entry: InvoicePosting) -> None:
        for leg in self.legs(instruction):
            self.invoices[leg.uid] = leg.posted(entry)

    def _hold(self, holds: ev.Holds | None, sign: int) -> None:
        if holds:
            self.load(holds.invoices, holds.instructions)
            for uid, cents in holds.invoices.items():
                self.invoices[uid] = self.invoices[uid].posted(
                    InvoicePosting(review_held=sign * cents)
                )
            for name, cents in holds.instructions.items():
                entry = InstructionPosting(review_held=sign * cents)
                self.instructions[name] = self.instructions[name].posted(entry)
