"""What each firm, and the ledger, accepts. Policies ask here while they choose."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.clearing.obligation_graph import Edge, ObligationGraph
from commonday.kernel.clearing.operation import pair_up
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.invoice import Invoice


class Mandate(Struct, frozen=True, forbid_unknown_fields=True):
    takes_part: bool = True
    accepts_redirects: bool = True
    max_acceleration_days: int | None = None
    pay_only: frozenset[str] | None = None
    never_pay: frozenset[str] = frozenset()
    paid_only_by: frozenset[str] | None = None
    never_paid_by: frozenset[str] = frozenset()
    max_exposure_cents: int | None = None
    accepts_overdue: bool = False

    @property
    def firms(self) -> frozenset[str]:
        """Every firm that it names."""
        return self.never_pay.union(
            self.never_paid_by, self.pay_only or (), self.paid_only_by or ()
        )

    def renamed(self, name: Callable[[str], str]) -> "Mandate":
        def each(firms: frozenset[str]) -> frozenset[str]:
            return frozenset(map(name, firms))

        return replace(
            self,
            pay_only=self.pay_only and each(self.pay_only),
            never_pay=each(self.never_pay),
            paid_only_by=self.paid_only_by and each(self.paid_only_by),
            never_paid_by=each(self.never_paid_by),
        )


OPEN = Mandate()
_UNLIMITED = OPEN, Mandate(accepts_overdue=True)


class Mandates:
    """All firms' mandates, and the unpaid instructions that count against exposure limits."""

    def __init__(
        self,
        default: Mandate = OPEN,
        by_firm: Mapping[str, Mandate] | None = None,
        exposure: Mapping[tuple[str, str], int] | None = None,
        payability: Payability = ANY_INSTRUCTION,
    ) -> None:
        self.default, self.payability = default, payability
        self.by_firm = dict(by_firm or {})
        self.exposure = Counter(exposure or {})
        stated = [default, *self.by_firm.values()]
        self.exclude_firms = any(not mandate.takes_part for mandate in stated)
        self.limit_pairs = any(m.takes_part and m not in _UNLIMITED for m in stated)
        self.limit_dates = any(m.max_acceleration_days is not None for m in stated)
        self.limit_payees = any(m.pay_only is not None for m in stated)
        self.limit_payers = any(m.paid_only_by is not None for m in stated)
        self.refusals = any(not m.accepts_redirects for m in stated)
        self.limit_redirects = self.limit_pairs or bool(payability.min_instruction_cents)

    def of(self, firm: str) -> Mandate:
        return self.by_firm.get(firm, self.default)

    def admitted(self, invoices: Iterable[Invoice]) -> Iterable[Invoice]:
        """Those between firms that both take part."""
        if not self.exclude_firms:
            return invoices
        of = self.of
        return [i for i in invoices if of(i.debtor).takes_part and of(i.creditor).takes_part]

    def headroom(self, payer: str, payee: str, wanted: int) -> int:
        """How much of `wanted` the payer may be told to pay the payee, dates aside."""
        paying, paid = self.by_firm.get(payer, self.default), self.by_firm.get(payee, self.default)
        if not (
            paying.accepts_redirects
            and paid.accepts_redirects
            and payee not in paying.never_pay
            and payer not in paid.never_paid_by
            and (paying.pay_only is None or payee in paying.pay_only)
            and (paid.paid_only_by is None or payer in paid.paid_only_by)
        ):
            return 0
        if paid.max_exposure_cents is None:
            return wanted
        return max(0, min(wanted, paid.max_exposure_cents - self.exposure[payer, payee]))

    def allowance(self, edges: Sequence[Edge], wanted: int, on_agreed_date: bool = False) -> int:
        """How much of `wanted` may be redirected along the edges.

        Invoices are still consumed earliest due first, so the amount ends at the first pair
        that would bring the payer's payment too far forward, or be too small an instruction.
        """
        if not self.limit_redirects:
            return wanted
        payer = edges[0].debtor.id
        cap = None
        if self.limit_dates and not on_agreed_date:
            cap = self.of(payer).max_acceleration_days
        pay_day, least = self.payability.pay_day, self.payability.min_instruction_cents
        if cap is not None:
            earliest = edges[0].queue[0].due - cap
            for edge in edges:
                if pay_day(edge.queue[0].due) < earliest:
                    return 0
        wanted = self.headroom(payer, edges[-1].creditor.id, wanted)
        if not wanted or (not least and (cap is None or len(edges[0].queue) == 1)):
            return wanted
        if wanted <= min([edge.queue[0].left for edge in edges]):  # one instruction
            return wanted if wanted >= least else 0
        allowed, legs = 0, [((item, item.left) for item in edge.queue) for edge in edges]
        for pair in pair_up(legs, pay_day):
            part = min(pair.cents, wanted - allowed)
            if not part or part < least or (cap is not None and pair.acceleration > cap):
                break
            allowed += part
        return allowed

    def redirect(self, graph: ObligationGraph, edges: Sequence[Edge], cents: int) -> None:
        """Execute a path or a chain, and count it against the payee's exposure."""
        payer, payee = edges[0].debtor.id, edges[-1].creditor.id
        if self.of(payee).max_exposure_cents is not None:
            self.exposure[payer, payee] += cents
        graph.execute("path" if len(edges) == 2 else "chain", edges, cents)
        if self.payability.min_instruction_cents:
            graph.put_aside(edges)
