"""What analysis can be asked, and its answers. Naming them loads no numerical library."""

from msgspec import UNSET, Struct, UnsetType

from commonday.analysis.measured import Run
from commonday.analysis.overdue import NEVER, Overdue
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.moments import IsoDate


class Scope(Struct, frozen=True):
    """Invoices issued in a range, between some firms, and in one firm's component."""

    start: IsoDate | None = None
    end: IsoDate | None = None
    firms: tuple[str, ...] | None = None
    component: str | None = None
    """A firm. Its component is the strongly connected one, after the other filters."""


class LpQuestion(Struct, frozen=True):
    move_set: str = "path"
    max_cycle: int = 8
    time_limit_seconds: int | float = 300
    scope: Scope = Scope()


class LpResult(Struct, frozen=True, kw_only=True):
    move_set: str
    max_cycle: int
    invoices: int
    mass_cents: int
    bound_cents: int
    """A proven upper bound on PMR, whether or not it is optimal."""
    optimal: bool
    ceiling_cents: int
    policy: str
    """The policy with the same moves."""
    policy_pmr_cents: int
    gap_cents: int
    gap_share: float | None
    as_of: IsoDate | UnsetType = UNSET
    """The ledger's open day when its invoices were read. The question has the scope."""


class OptimumQuestion(Struct, frozen=True, kw_only=True):
    policy: Policy = Policy("deadline")
    """To compare with. Its `max_cycle` and `max_legs` limit the routes of every schedule."""
    payability: Payability = ANY_INSTRUCTION
    min_operation_cents: int = 0
    instruction_cost_cents: int = 0
    time_limit_seconds: int | float = 300
    scope: Scope = Scope()
    overdue: Overdue = NEVER


class ScheduleResult(Struct, frozen=True, kw_only=True):
    """Counted from a schedule that has passed replay."""

    value_cents: int
    """PMR, less the costs of its instructions and new payees."""
    pmr_cents: int
    operations: int
    instructions: int
    new_payees: int
    gap_cents: int
    """The bound less the value."""
    gap_share: float | None
    keeps_rules: bool
    """If not, an operation is too small or a circuit too long, and the value may pass the bound."""


class OptimumResult(Struct, frozen=True, kw_only=True):
    invoices: int
    mass_cents: int
    bound_cents: int
    """No schedule that keeps the rules has a higher value, whether or not this is optimal."""
    optimal: bool
    """Whether the best schedule found reaches the bound, to the cent."""
    best: ScheduleResult
    policy: str
    by_policy: ScheduleResult
    schedule: list[OperationView]
    """The best found."""
    as_of: IsoDate | UnsetType = UNSET
    """The ledger's open day when its invoices were read. The question has the scope."""


class Shortfall(Struct, frozen=True, kw_only=True):
    """What a firm could have passed on, and what it did."""

    firm: str
    bound_cents: int
    passed_cents: int
    """Like `pmr_cents` in the summary, it keeps what was reversed."""
    gap_cents: int
    saved_cents: int
    """What has passed through it, less what came back."""


class PolicyResult(Struct, frozen=True, kw_only=True):
    policy: str
    pmr_cents: int
    operations: int
    instruction_cents: int
    mean_acceleration_days: float | None
    mean_notice_days: float | None
    new_payees: int = 0
    """Pairs of payer and payee that had never traded or paid."""
    transfers: int = 0
    """Instructions, with those of one payer, payee and date counted once."""
    pmr_share: float | UnsetType | None = UNSET
    """Of face value."""


class Recommendation(Struct, frozen=True, kw_only=True):
    """The row that saves the most, with no other rounds, no longer chains, and no redirects where
    there are none now."""

    row: str
    policy: Policy
    pmr_cents: int
    """With the set-offs that it has planned for later."""
    pmr_share: float | None
    gain_cents: int | UnsetType = UNSET
    """Over the ledger's own policy, unless that redirects where no firms accept it."""
    set_off_only: bool


class CostStep(Struct, frozen=True, kw_only=True):
    """What `deadline` does at one cost for a new payee."""

    new_payee_cost_cents: int
    pmr_cents: int
    new_payees: int
    transfers: int
    mean_notice_days: float | None


class Comparison(Struct, frozen=True, kw_only=True):
    mass_cents: int
    ceiling_cents: int
    policies: list[PolicyResult]
    new_payee_costs: list[CostStep] = []
    waiting_cents: int | UnsetType = UNSET
    """Up to a day: the PMR of the set-offs that `flow` has planned for later, beyond its row's."""
    paid_invoices: int | UnsetType = UNSET
    """How many have a payment, real or assumed, after which less of them could clear."""
    recommendation: Recommendation | UnsetType = UNSET


class Design(Struct, frozen=True):
    parts: tuple[str, ...] = ()
    """All of them, if it is empty."""
    seed: int = 1
    bridge_months: int = 2
    max_cycle: int = 8
    samples: int = 24
    seeds: int = 10

    def policies(self) -> dict[str, Policy]:
        names = ("path", "cycle", "cycle-then-path", "deadline")
        chains = Policy("deadline", self.max_cycle, max_legs=8)
        return {name: Policy(name, self.max_cycle) for name in names} | {"deadline, chains": chains}

    def run(self, policy: str, rolling: bool = False, cap: int | None = None) -> Run:
        return Run(self.policies()[policy], rolling, self.bridge_months, cap)
