"""Lines that only suggest whose they are, or are in doubt. Each is a break that holds the debts it
may pay.

The line may be a stranger's, so the break is the statement's owner's alone: both its firms are the
owner. The other party to a debt sees only that the debt is held, and whole, whatever the amount.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from hashlib import sha256

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import remittance
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.bank.counterparties import Suggestion
from commonday.kernel.cash.statement_entries import (
    at_other_balances,
    by_former_reader,
    is_weak,
    on_other_pages,
)
from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork


class Earlier(Struct, frozen=True):
    """A break about a line, which is open or has its answer."""

    about: ev.Difference
    stated: ev.BreakStated | None = None
    answer: Resolution | None = None

    @property
    def is_final(self) -> bool:
        """To turn a doubtful line away says nothing of a sound one."""
        doubted = bool(self.about.entry and self.about.entry.doubt)
        return self.answer is Resolution.APPLY or bool(self.answer and not doubted)

    def pairs(self, uow: UnitOfWork) -> set[Pair]:
        """Those that it may be between."""
        about, entry = self.about, self.about.entry
        found = {uow.invoice(uid).pair for uid in about.invoices}
        found |= {uow.instruction(name).pair for name in about.instructions}
        return found | ({pair_in(entry, about.firms[0])} if entry and entry.firm else set())


def pair_in(entry: ev.StatementEntry, owner: str) -> Pair:
    return (owner, entry.firm) if entry.side is ev.Side.PAYABLE else (entry.firm, owner)


class Asked:
    """What a firm has been asked about a statement's lines, so that none is asked or paid twice."""

    def __init__(
        self, uow: UnitOfWork, firm: str, statement: BankStatement, lines: Sequence[Line]
    ) -> None:
        self.uow, self.firm, self.statement, self._lines = uow, firm, statement, lines
        self._earlier: defaultdict[str, list[Earlier]] = defaultdict(list)
        for stated in uow.breaks((firm, firm)):
            self._earlier[stated.difference.subject].append(Earlier(stated.difference, stated))
        uow.load_answers(subjects := set(map(_subject, lines)))
        for subject in subjects:
            for was, answer in uow.answers(subject):
                if was.firms[0] == firm:
                    self._earlier[subject].append(Earlier(was, answer=answer))

    def before(self, line: Line, final: bool = False) -> Earlier | None:
        """Each stands for one line, so that twins stay two."""
        earlier = self._earlier[subject := _subject(line)] if self._earlier else []
        new = self.entry(line) if earlier else None
        for place, each in enumerate(earlier):
            was = each.about.entry
            if each.is_final == final and was and new and _is_same(was, new):
                own = _likeness(_words(was), _words(new))
                # Another of the statement's lines may be more like it.
                if own == 1 or all(_likeness(_words(was), n) <= own for n in self._words[subject]):
                    return earlier.pop(place)
        return None

    @cached_property
    def _words(self) -> dict[str, set[frozenset[str]]]:
        found = defaultdict(set)
        for line in self._lines:
            found[_subject(line)].add(_words(line))
        return found

    def ask(self, line: Line, suggestion: Suggestion) -> int:
        debts, firm = suggestion.debts, self.firm
        other = suggestion.holder[line.pays] if suggestion.holder and suggestion.doubt else ""
        holds = ev.Holds(
            invoices={d.uid: d.amount for d in debts if isinstance(d, InvoiceAccount)},
            instructions={d.id: d.amount for d in debts if not isinstance(d, InvoiceAccount)},
        )
        about = ev.Difference(
            kind=BreakKind.UNIDENTIFIED_PAYMENT,
            firms=[firm, firm],
            subject=_subject(line),
            amount_cents=line.cents,
            ledger_cents=0,
            stated_cents=line.cents,
            choices={Resolution.APPLY: [firm], Resolution.NOT_OURS: [firm]},
            holds=holds,
            invoices=list(holds.invoices),
            instructions=list(holds.instructions),
            entry=replace(self.entry(line), doubt=suggestion.doubt, firm=other),
        )
        self.uow.post(ev.BreakStated(id=self.uow.seq + 1, difference=about))
        return self.uow.seq

    def entry(self, line: Line) -> ev.StatementEntry:
        return ev.StatementEntry(
            date=line.date,
            side=ev.Side.PAYABLE if line.pays else ev.Side.RECEIVABLE,
            source=self.statement.source,
            account=self.statement.account,
            reference=line.reference,
            end_to_end_id=line.end_to_end_id,
            text=line.text,
            name=line.name,
            iban=line.iban,
            page=line.page,
            balances=line.balances,
            returned=line.kind is LineKind.RETURN,
        )


def _subject(line: Line) -> str:
    """What every format says of a line alike."""
    said = f"{line.date} {line.cents} {line.incoming} {line.kind is LineKind.RETURN}"
    return sha256(said.encode()).hexdigest()[:32]


def _words(said: ev.StatementEntry | Line) -> frozenset[str]:
    return frozenset(numbers.key(f"{said.name} {said.text}"))


def _likeness(one: frozenset[str], other: frozenset[str]) -> Fraction:
    return Fraction(len(one & other), len(one | other)) if one != other else Fraction(1)


def _is_same(was: ev.StatementEntry, new: ev.StatementEntry) -> bool:
    if on_other_pages(was.page, new.page) or (was.iban and new.iban and was.iban != new.iban):
        return False
    alike = was.source == new.source
    if alike and was.reference and new.reference and not is_weak(new.source):
        return was.reference == new.reference
    # Each format has its own references, and cuts names and texts.
    if not alike or by_former_reader(was):
        one, other = _words(was), _words(new)
        figures = [set(filter(str.isdigit, each)) for each in (one, other)]
        if all(figures) and figures[0].isdisjoint(figures[1]):
            return False
        return bool((was.iban and new.iban) or one & other or not (one and other))
    same_reference = new.reference and was.reference == new.reference
    if at_other_balances(was.balances, new.balances) and not same_reference:
        return False
    said = [
        (each.account, each.end_to_end_id, each.name, "".join(remittance.gist(each.text)))
        for each in (was, new)
    ]
    return said[0] == said[1]
