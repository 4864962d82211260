"""The accounts that a batch touches, each fetched from the archive once."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from functools import cached_property
from typing import TypeVar, cast

from commonday.kernel import events as ev
from commonday.kernel.events import Actor
from commonday.kernel.invoice import Day, derived_uid
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.instruction_commands import no_instruction
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.invoice_commands import no_invoice
from commonday.kernel.ledger.repository import Answer, Pair, Repository
from commonday.kernel.ledger.showings import NEVER, Showing, Showings
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.merging import former_ids
from commonday.kernel.settings import Discharge, Settings

DebtAccount = InvoiceAccount | InstructionAccount
K = TypeVar("K")
V = TypeVar("V")
_SIDES = tuple(ev.Side)  # an enum is slow to go through


class IdentityMap:
    """An account is fetched when it is first needed. A batch calls the `load` methods beforehand,
    so that it asks the archive once."""

    def __init__(
        self, repository: Repository, today: Day, settings: Settings, currency: str
    ) -> None:
        self.repository, self.today = repository, today
        self.settings, self.currency = settings, currency
        self.invoices: dict[str, InvoiceAccount] = {}
        self.instructions: dict[str, InstructionAccount] = {}
        self._asked: defaultdict[str, set[object]] = defaultdict(set)
        self._between: defaultdict[Pair, list[tuple[bool, str]]] = defaultdict(list)
        self.changed: defaultdict[Pair, list[tuple[bool, str]]] = defaultdict(list)
        """Each debt as it is fetched or changes, so that an index can catch up."""
        self._issued_at: defaultdict[int, list[str]] = defaultdict(list)
        self._redirects: dict[tuple[object, ...], list[str]] = {}
        self._transfers: dict[Identity, Transfer] = {}
        self._fetched: dict[Identity, tuple[int, Transfer]] = {}
        self._unfiled: defaultdict[Identity, list[tuple[int, ev.Event]]] = defaultdict(list)
        self._breaks: defaultdict[Pair, dict[int, ev.BreakStated]] = defaultdict(dict)
        self._resolved: dict[str, dict[int, ev.Difference]] = {}
        self._differing: dict[str, int] = {}
        self._numbered: defaultdict[tuple[Pair, str], list[str]] = defaultdict(list)
        self._indexed: defaultdict[Pair, int] = defaultdict(int)
        self._successors: dict[str, str] = {}
        self._answers: defaultdict[str, list[Answer]] = defaultdict(list)
        self._instalments: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._awaiting: defaultdict[str, list[ev.InvoiceRecorded]] = defaultdict(list)
        self._recorded: dict[str, ev.InvoiceRecorded] = {}
        self._of_amount: defaultdict[tuple[Pair, int], list[Identity]] = defaultdict(list)
        self._rejected: defaultdict[int, dict[str, ev.PaymentFileRejected]] = defaultdict(dict)
        self._closed_since: dict[Pair, Day] = {}
        self._bank_entries: dict[str, Day] = {}
        self._outsiders: set[str] = set()
        self._showings: defaultdict[str, dict[PartyRole, Showing]] = defaultdict(dict)
        self._worked_out: dict[Hashable, object] = {}

    @cached_property
    def blocked(self) -> Collection[str]:
        return self.repository.blocked()

    @cached_property
    def insolvent(self) -> set[str]:
        return set(self.repository.insolvent())

    @cached_property
    def booking_at_once(self) -> Collection[str]:
        return self.repository.booking_at_once()

    @cached_property
    def listing(self) -> set[tuple[ev.Side, str]]:
        """Each side of a firm's books of which it has sent a list of open items."""
        return set(self.repository.listing())

    def is_listed(self, pair: Pair) -> bool:
        return (_SIDES[0], pair[0]) in self.listing or (_SIDES[1], pair[1]) in self.listing

    def last_bank_entry(self, firm: str) -> Day:
        stored = self.once(("bank", firm), lambda: self.repository.last_bank_entry(firm))
        return max(stored, self._bank_entries.get(firm, 0))

    @cached_property
    def has_denials(self) -> bool:
        return self.repository.has_denials()

    @cached_property
    def has_reports(self) -> bool:
        return self.repository.has_reports()

    @cached_property
    def has_statements(self) -> bool:
        return self.repository.has_statements()

    def cannot_answer(self, firms: Iterable[str]) -> set[str]:
        """Those, and perhaps others, that take no part and have no key or person."""
        if wanted := self._new("outsiders", firms):
            self._outsiders.update(self.repository.outsiders(wanted))
        return self._outsiders

    def once(self, key: Hashable, work_out: Callable[[], V]) -> V:
        """For what a batch needs many times, and can't change."""
        if key not in self._worked_out:
            self._worked_out[key] = work_out()
        return cast(V, self._worked_out[key])

    def forget_indexes(self) -> None:
        """They point back here, so the whole batch would be left to the collector of cycles, and
        some later request would pay for it."""
        self._worked_out.clear()

    def _new(self, topic: str, keys: Iterable[K]) -> list[K]:
        """Those that the archive has not been asked about."""
        asked = self._asked[topic]
        if new := [key for key in keys if key not in asked]:
            asked.update(new := list(dict.fromkeys(new)))
        return new

    def admit(self, accounts: Iterable[DebtAccount]) -> None:
        for account in accounts:
            self.changed[account.pair].append(debt_key(account))
            if isinstance(account, InvoiceAccount):
                self.invoices[account.uid] = account
                self._between[account.pair].append((True, account.uid))
            else:
                self.instructions[account.id] = account
                self._between[account.pair].append((False, account.id))
                self._issued_at[account.seq].append(account.id)

    def load(self, uids: Iterable[str] = (), ids: Iterable[str] = ()) -> None:
        uids = uids and [uid for uid in uids if uid not in self.invoices]
        if uids and (wanted := self._new("invoices", uids)):
            self.admit(self.repository.invoices(wanted))
        ids = ids and [name for name in ids if name not in self.instructions]
        if ids and (wanted := self._new("instructions", ids)):
            self.admit(self.repository.instructions(wanted))

    def load_redirects(self, invoices: Iterable[InvoiceAccount]) -> None:
        seqs = (use.seq for invoice in invoices for use in invoice.uses if use.redirected)
        if wanted := self._new("operations", seqs):
            self.load(ids=self.repository.issued_at(wanted))

    def load_legs(self, instructions: Iterable[InstructionAccount]) -> None:
        self.load([source.uid for instruction in instructions for source in instruction.sources])

    def load_between(self, pairs: Iterable[Pair]) -> None:
        if wanted := self._new("pairs", pairs):
            uids, ids = self.repository.open_between(wanted)
            self.load(uids, ids)
            self.load_redirects(self.invoices[uid] for uid in uids)

    def load_closed(self, pair: Pair, since: Day) -> None:
        """Also those of a pair's invoices that have been settled since a day."""
        self.load_pair(pair)
        if since < self._closed_since.get(pair, since + 1):
            self._closed_since[pair] = since
            self.load(self.repository.moved_since(pair, since))

    def fetch_transfers(self, identities: Iterable[Identity]) -> None:
        """For those that may be needed. Their debts stay out of hand until they are."""
        if wanted := self._new("transfers", identities):
            found = enumerate(self.repository.transfers(wanted), len(self._fetched))
            self._fetched |= {stored.identity: (place, stored) for place, stored in found}

    def load_transfers(self, identities: Iterable[Identity]) -> None:
        if wanted := {key: None for key in identities if key not in self._transfers}:
            self.fetch_transfers(wanted)
            placed = sorted(self._fetched[key] for key in wanted if key in self._fetched)
            found = {stored.identity: stored for _, stored in placed}
            self._transfers |= {key: found.get(key) or Transfer(key) for key in wanted}
            self.load(
                [uid for stored in found.values() for uid in stored.invoices],
                [name for stored in found.values() for name in stored.instructions],
            )

    def paying(self, pair: Pair) -> list[Identity]:
        """The transfers that were put to the debts in hand, or claimed for them."""
        said = [debt.correspondence for debt in self.in_hand(pair)]
        names = [each.identity for one in said for each in one.allocations.each]
        names += [c.reference for one in said if one.requests for c in one.claims.values()]
        return [Identity(*pair, name) for name in names if name]

    def load_paying(self, pair: Pair) -> None:
        if pair not in self._asked["paying"]:
            self._asked["paying"].add(pair)
            self.load_transfers(self.paying(pair))

    def load_amounts(self, amounts: Iterable[tuple[Pair, int]]) -> None:
        if wanted := self._new("amounts", amounts):
            found = list(self.repository.of_amount(wanted))
            self.load_transfers(identity for identity, _ in found)
            for identity, cents in found:
                self._of_amount[identity[:2], cents].append(identity)

    def mentions(self, pair: Pair, cents: int) -> list[Identity]:
        """Each transfer of an amount as it is fetched or changes, so that an index can catch up."""
        if (pair, cents) not in self._asked["amounts"]:
            self.load_amounts([(pair, cents)])
        return self._of_amount[pair, cents]

    def transfers_of(self, pair: Pair, cents: int) -> list[Transfer]:
        """Every transfer of an amount between two firms, and perhaps others."""
        return [self.transfer(key) for key in dict.fromkeys(self.mentions(pair, cents))]

    def rejected(self, file: int) -> dict[str, ev.PaymentFileRejected]:
        """By end-to-end id."""
        if self._new("rejections", [file]):
            self._rejected[file] |= {e.end_to_end_id: e for e in self.repository.rejected(file)}
        return self._rejected[file]

    def load_breaks(self, pairs: Iterable[Pair]) -> None:
        if wanted := self._new("breaks", pairs):
            for stated in self.repository.open_breaks(wanted):
                self._note_open(stated)

    def _note_open(self, stated: ev.BreakStated) -> None:
        self._breaks[pair_of(stated.difference.firms)][stated.id] = stated
        if stated.difference.kind is ev.BreakKind.COPIES_DIFFER:
            self._differing[stated.difference.subject] = stated.id

    def copies_differ(self, invoice: InvoiceAccount) -> ev.BreakStated | None:
        """The open break on its copies."""
        if not invoice.copies:
            return None
        self.load_breaks([invoice.pair])
        return self._breaks[invoice.pair].get(self._differing.get(invoice.uid, 0))

    def load_showings(self, uids: Iterable[str]) -> None:
        if wanted := self._new("showings", uids):
            for uid, role, showing in self.repository.showings(wanted):
                self._showings[uid][role] = showing

    def showings(self, uid: str) -> Showings:
        if uid not in self._asked["showings"]:
            self.load_showings([uid])
        return self._showings.get(uid, {})

    def shown_on(self, uid: str, role: PartyRole) -> Day:
        return self.showings(uid).get(role, NEVER).shown

    def load_resolved(self, uids: Iterable[str]) -> None:
        if wanted := self._new("resolved", uids):
            for stated in self.repository.resolved_breaks(wanted):
                self._note_resolved(stated)

    def _note_resolved(self, stated: ev.BreakStated) -> None:
        self._resolved.setdefault(stated.difference.subject, {})[stated.id] = stated.difference

    def load_successors(self, uids: Iterable[str]) -> None:
        """These invoices, and each that took the number of an ended one."""
        self.load(uids := list(uids))
        ended = (uid for uid in uids if uid in self.invoices and self.invoices[uid].void)
        if wanted := self._new("successors", ended):
            self._successors |= (found := self.repository.successors(wanted))
            self.load_successors(found.values())

    def load_answers(self, subjects: Iterable[str]) -> None:
        if wanted := self._new("answers", subjects):
            for answer in self.repository.answers(wanted):
                self._answers[answer[0].subject].append(answer)

    def load_instalments(self, uids: Iterable[str]) -> None:
        if wanted := self._new("instalments", uids):
            self.load(found := sorted(self.repository.instalments(wanted)))
            for uid in found:
                self._instalments[uid.rpartition("@")[0]][uid] = None

    def answers(self, subject: str) -> list[Answer]:
        """How people have resolved the questions on an invoice, or a credit note's break."""
        if subject not in self._asked["answers"]:
            self.load_answers([subject])
        return self._answers[subject]

    def instalments(self, first: InvoiceAccount) -> list[InvoiceAccount]:
        """The further ones, in the order of their first due dates."""
        whole, _, version = first.uid.rpartition("~")
        whole = whole if whole and version.isdigit() else first.uid
        if whole not in self._asked["instalments"]:
            self.load_instalments([whole])
        found = []
        for uid in sorted(self._instalments.get(whole, ())):
            versions = self.generations(uid)[:: 1 if whole == first.uid else -1]
            found += [p for p in versions if (p.pair, p.issued) == (first.pair, first.issued)][:1]
        return found

    def recorded(self, invoices: Collection[InvoiceAccount]) -> dict[str, ev.InvoiceRecorded]:
        if wanted := [invoice.seq for invoice in invoices if invoice.uid not in self._recorded]:
            self._recorded |= {event.uid: event for event in self.repository.recorded(wanted)}
        return {invoice.uid: self._recorded[invoice.uid] for invoice in invoices}

    def _as_recorded(self, invoice: InvoiceAccount) -> ev.InvoiceRecorded:
        return self._recorded.get(invoice.uid) or self.recorded([invoice])[invoice.uid]

    def copy_of(self, invoice: InvoiceAccount, role: PartyRole) -> ev.InvoiceCopy:
        """A side that has no copy of its own has the invoice as it was recorded."""
        if own := invoice.copies.get(role):
            return own
        first, operators = self._as_recorded(invoice), PartyRole.OPERATOR
        terms = first.terms if first.by in (None, invoice.firm_in(role)) else None
        return invoice.copies.get(operators) or ev.InvoiceCopy(
            amount_cents=invoice.amount,
            issue_date=first.issue_date,
            due_date=first.due_date,
            terms=terms,
        )

    def may_have_terms(self, invoice: InvoiceAccount) -> bool:
        return bool(invoice.copies or self._as_recorded(invoice).terms)

    def payment_reference(self, invoice: InvoiceAccount) -> str | None:
        if not self.may_have_terms(invoice):
            return None
        said = (
            self.copy_of(invoice, role).terms for role in (PartyRole.CREDITOR, PartyRole.DEBTOR)
        )
        return next((t.payment_reference for t in said if t and t.payment_reference), None)

    def numbers(self, invoices: Collection[InvoiceAccount]) -> dict[str, str]:
        self.recorded(invoices)
        return {invoice.uid: self.number(invoice) for invoice in invoices}

    def number(self, invoice: InvoiceAccount) -> str:
        return self._as_recorded(invoice).number or numbers.in_uid(invoice.uid)

    @cached_property
    def awaited_marks(self) -> set[str]:
        """Of the numbers that corrections have named before they came."""
        return {numbers.mark(numbers.in_uid(key)) for key in self.repository.awaited()}

    def corrections_awaiting(self, number: str) -> list[ev.InvoiceRecorded]:
        """Those that may be for this number."""
        if (mark := numbers.mark(number)) not in self.awaited_marks:
            return []
        if self._new("corrections", [mark]):
            keys = [k for k in self.repository.awaited() if numbers.mark(numbers.in_uid(k)) == mark]
            self._awaiting[mark][:0] = self.repository.corrections(keys)
        return self._awaiting[mark]

    def uids_under(self, seller: str, number: str) -> list[str]:
        """Its own, and then under each id that was merged into the seller."""
        if not (merged := self.repository.merged()):
            return [derived_uid(seller, number)]
        return [derived_uid(firm, number) for firm in (seller, *former_ids(seller, merged))]

    def breaks_of(self, kind: ev.BreakKind) -> list[ev.BreakStated]:
        """All open ones."""
        self.load_breaks(self.repository.troubled(kind))
        every = (stated for found in self._breaks.values() for stated in found.values())
        return sorted((b for b in every if b.difference.kind is kind), key=lambda b: b.id)

    def invoice(self, uid: str, by: Actor = None) -> InvoiceAccount:
        if uid not in self.invoices:
            self.load([uid])
        if not (account := self.invoices.get(uid)) or not (by is None or account.is_for(by)):
            raise no_invoice(uid)
        return account

    def instruction(self, name: str, by: Actor = None) -> InstructionAccount:
        if name not in self.instructions:
            self.load(ids=[name])
        if not (account := self.instructions.get(name)) or not account.is_for(by):
            raise no_instruction(name)
        return account

    def account_of(
        self, event: ev.InvoiceChanged | ev.InstructionChanged, by: Actor = None
    ) -> DebtAccount:
        if isinstance(event, ev.InvoiceChanged):
            return self.invoice(event.uid, by)
        return self.instruction(event.id, by)

    def current(self, account: DebtAccount) -> DebtAccount:
        if isinstance(account, InvoiceAccount):
            return self.invoices[account.uid]
        return self.instructions[account.id]

    def generations(self, uid: str) -> list[InvoiceAccount]:
        """The invoice, if there is one, and then each that replaced the one before."""
        self.load_successors([uid])
        found = [self.invoices[uid]] if uid in self.invoices else []
        return found + self.generations(self._successors[uid]) if uid in self._successors else found

    def latest(self, uid: str) -> InvoiceAccount | None:
        if (found := self.invoices.get(uid)) and not found.void:
            return found
        if not found and uid in self._asked["invoices"] and uid not in self._successors:
            return None
        return next(reversed(self.generations(uid)), None)

    def redirects(self, invoice: InvoiceAccount) -> list[InstructionAccount]:
        """The instructions that took a part of it, the oldest first."""
        if not (seqs := invoice.uses and [use.seq for use in invoice.uses if use.redirected]):
            return []
        if (names := self._redirects.get(key := (invoice.uid, *seqs))) is None:
            self.load_redirects([invoice])
            made = (self.instructions[name] for seq in seqs for name in self._issued_at[seq])
            own = (i.id for i in made if any(source.uid == invoice.uid for source in i.sources))
            names = self._redirects[key] = sorted(own, key=in_order)
        return [self.instructions[name] for name in names]

    def legs(self, instruction: InstructionAccount) -> list[InvoiceAccount]:
        self.load_legs([instruction])
        return [self.invoices[source.uid] for source in instruction.sources]

    def withheld(self, instruction: InstructionAccount) -> int:
        if not instruction.unpaid:
            return 0
        blocked = self.blocked
        if blocked and instruction.discharge is Discharge.NOVATION:
            # It is no debt of a firm in the middle, and an insolvency would hold it for good.
            blocked = {*blocked} - (self.insolvent - {*instruction.pair})
        return instruction.withheld(self.legs(instruction), blocked)

    def load_pair(self, pair: Pair) -> None:
        if pair not in self._asked["pairs"]:
            self.load_between([pair])

    def count(self, pair: Pair) -> int:
        return len(self._between.get(pair, ()))

    def in_hand(self, pair: Pair) -> list[DebtAccount]:
        """Those that have been fetched."""
        names = self._between.get(pair, ())
        return [(self.invoices if is_invoice else self.instructions)[n] for is_invoice, n in names]

    def between(self, pair: Pair) -> list[DebtAccount]:
        """All that is open from one firm to the other, and perhaps more."""
        self.load_pair(pair)
        return self.in_hand(pair)

    def invoices_between(self, pair: Pair) -> list[InvoiceAccount]:
        """The oldest first."""
        found = (debt for debt in self.between(pair) if isinstance(debt, InvoiceAccount))
        return sorted(found, key=lambda invoice: (invoice.due, invoice.issued, invoice.seq))

    def numbered(self, pair: Pair, number: str) -> list[InvoiceAccount]:
        """The open invoices between two firms that have this number, and perhaps others."""
        self.load_pair(pair)
        names = self._between[pair]
        if fresh := names[self._indexed[pair] :]:
            new = [self.invoices[uid] for is_invoice, uid in fresh if is_invoice]
            for uid, written in self.numbers(new).items():
                self._numbered[pair, written].append(uid)
            self._indexed[pair] = len(names)
        return [self.invoices[uid] for uid in self._numbered.get((pair, number), ())]

    def transfer(self, identity: Identity) -> Transfer:
        if not (found := self._transfers.get(identity)):
            self.load_transfers([identity])
            found = self._transfers[identity]
        for seq, event in self._unfiled.pop(identity, ()):
            found = self._transfers[identity] = found.after(seq, event)
        return found

    def debts_of(self, known: Transfer) -> list[DebtAccount]:
        """Those that it was put to, or claimed for."""
        found: list[DebtAccount] = []
        for uid in known.invoices:
            found.append(self.invoices.get(uid) or self.invoice(uid))
        return (
            found + list(map(self.instruction, known.instructions)) if known.instructions else found
        )

    def breaks(self, pair: Pair) -> list[ev.BreakStated]:
        """The open ones, the oldest first."""
        if pair not in self._asked["breaks"]:
            self.load_breaks([pair])
        found = self._breaks.get(pair)
        return [found[number] for number in sorted(found)] if found else []

    def still_open(self, stated: ev.BreakStated) -> ev.BreakStated | None:
        """As it now stands."""
        self.load_breaks([pair := pair_of(stated.difference.firms)])
        return self._breaks[pair].get(stated.id)

    def open_break(self, pair: Pair, number: int) -> ev.Difference:
        self.load_breaks([pair])
        return self._breaks[pair][number].difference

    def resolved_balances(self, uid: str) -> dict[int, ev.Difference]:
        """The differences of which the ledger was said to be right, by the ids of their breaks."""
        if uid not in self._asked["resolved"]:
            self.load_resolved([uid])
        return self._resolved.get(uid, {})


def debt_key(account: DebtAccount) -> tuple[bool, str]:
    return (True, account.uid) if isinstance(account, InvoiceAccount) else (False, account.id)


def in_order(instruction: str) -> tuple[int, ...]:
    return tuple(map(int, instruction.split("-")))


def pair_of(firms: list[str]) -> Pair:
    return firms[0], firms[1]
