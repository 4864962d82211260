"""Lines that only suggest whose they are. Each is a break that holds the debts it may pay.

The line may be a stranger's, so the break is the statement's owner's alone: both its firms are the
owner. The other party to a debt sees only that the debt is held, and whole, whatever the amount.
"""

from collections import defaultdict
from collections.abc import Sequence
from hashlib import sha256

from commonday.kernel import events as ev
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.bank.counterparties import Suggestion
from commonday.kernel.events import BreakKind, Resolution
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork


class Asked:
    """What a firm has been asked about a statement's lines, so that none is asked or paid twice."""

    def __init__(
        self, uow: UnitOfWork, firm: str, statement: BankStatement, lines: Sequence[Line]
    ) -> None:
        self.uow, self.firm, self.statement = uow, firm, statement
        self._earlier: defaultdict[str, list[tuple[ev.Difference, int | Resolution]]]
        self._earlier = defaultdict(list)
        for stated in uow.breaks((firm, firm)):
            self._earlier[stated.difference.subject].append((stated.difference, stated.id))
        uow.load_answers(subjects := set(map(_subject, lines)))
        for subject in subjects:
            for was, answer in uow.answers(subject):
                if was.firms[0] == firm:
                    self._earlier[subject].append((was, answer))

    def before(self, line: Line) -> int | Resolution | None:
        """Its open break, or the answer. Each stands for one line, so that twins stay two."""
        earlier = self._earlier[_subject(line)] if self._earlier else []
        for place, (was, outcome) in enumerate(earlier):
            if was.entry and _is_same(was.entry, self._entry(line)):
                del earlier[place]
                return outcome
        return None

    def ask(self, line: Line, suggestion: Suggestion) -> int:
        debts, firm = suggestion.debts, self.firm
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
            entry=self._entry(line),
        )
        self.uow.post(ev.BreakStated(id=self.uow.seq + 1, difference=about))
        return self.uow.seq

    def _entry(self, line: Line) -> ev.StatementEntry:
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
        )


def _subject(line: Line) -> str:
    """What every format says of a line alike."""
    said = f"{line.date} {line.cents} {line.incoming} {line.kind is LineKind.RETURN}"
    return sha256(said.encode()).hexdigest()[:32]


def _is_same(was: ev.StatementEntry, new: ev.StatementEntry) -> bool:
    if was.source != new.source:  # each format has its own references, and cuts the text
        return was.iban == new.iban or not (was.iban and new.iban)
    return was == new or (
        bool(new.reference) and (was.reference, was.iban) == (new.reference, new.iban)
    )
