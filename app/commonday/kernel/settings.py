"""What a ledger has chosen, and how a choice changes."""

from collections.abc import Collection
from enum import StrEnum
from typing import TypeVar

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict, replace

from commonday.kernel.clearing.business_days import calendar_named, usual_calendar
from commonday.kernel.clearing.mandates import OPEN, Mandate
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import PRICED, Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import RefusalError, quoted

S = TypeVar("S", bound=Struct)

UPLOAD_MEGABYTES = 500


class Clock(StrEnum):
    """Whether an operator closes the days, or they close by themselves at the cut-off."""

    MANUAL = "manual"
    DAILY = "daily"


class Discharge(StrEnum):
    """When the invoices behind an instruction count as settled."""

    ON_PERFORMANCE = "on_performance"
    INSTRUCTION_ONLY = "instruction_only"
    NOVATION = "novation"


class ClearingMode(StrEnum):
    """Whether the daily run chooses operations, or firms agree them, or both."""

    SCHEDULE = "schedule"
    CONSENT = "consent"
    BOTH = "both"


class Confirmation(StrEnum):
    """Whose word an invoice needs before it is redirected. An operator's stands for both."""

    DEBTOR = "debtor"
    BOTH = "both"


class AccountCodes(StrEnum):
    """Whether customer 10001 in one firm's books is 10001 in another's."""

    SHARED = "shared"
    PER_SENDER = "per_sender"


class Profile(StrEnum):
    """The published rules, or those for firms that really pay."""

    RESEARCH = "research"
    LIVE = "live"
    NETWORK = "network"
    GROUP = "group"


class AllocationRule(StrEnum):
    """Whether money that names no debt waits on account, or pays the oldest."""

    NAMED = "named"
    OLDEST_FIRST = "oldest_first"


class Settings(Struct, frozen=True):
    clock: Clock = Clock.MANUAL
    cutoff: str = "18:00"
    timezone: str = "UTC"
    policy: Policy = Policy()
    grace_days: int = 0
    discharge: Discharge = Discharge.ON_PERFORMANCE
    clearing: ClearingMode = ClearingMode.SCHEDULE
    default_mandate: Mandate = OPEN
    confirmation: Confirmation = Confirmation.DEBTOR
    redirect_after_failure: bool = True
    future_days: bool = True
    overdue_set_off: bool = False
    account_codes: AccountCodes = AccountCodes.SHARED
    calendar: str | None = None
    lead_days: int = 0
    min_instruction_cents: int = 0
    new_payee_cost_cents: int = 0
    four_eyes: bool = False
    clearing_days: ClearingDays = ClearingDays.DAILY
    allocation: AllocationRule = AllocationRule.NAMED
    tolerance_cents: int = 0
    timing_days: int = 0
    upload_megabytes: int = 4000
    """A ledger that was made without it takes files as large as it did."""
    fresh_days: int | None = None
    announce_days: int = 0
    stale_days: int | None = None
    instruction_expiry_days: int | None = None
    redirect_in_arrears: bool = True
    overdue_redirect_days: int | None = None
    min_operation_cents: int = 0
    compensation_bp_a_year: int = 0
    operator_firm: str | None = None
    fee_bp: int = 0
    min_fee_cents: int = 0

    @property
    def payability(self) -> Payability:
        return Payability(
            self.calendar, self.lead_days, self.min_instruction_cents, self.new_payee_cost_cents
        )

    @property
    def keeps_unnamed_credit(self) -> bool:
        """A study of past invoices leaves it out, as the published method does."""
        return self.allocation is AllocationRule.OLDEST_FIRST or not self.future_days

    @property
    def clears_overdue(self) -> bool:
        return self.overdue_set_off or self.overdue_redirect_days is not None

    @property
    def follows_showings(self) -> bool:
        """Whether it matters when an invoice was last shown open."""
        return self.fresh_days is not None or self.stale_days is not None

    @property
    def has_network_rules(self) -> bool:
        """Whether a day depends on more than the invoices that changed since the last."""
        timed = self.instruction_expiry_days, self.overdue_redirect_days
        others = not self.redirect_in_arrears or bool(self.min_operation_cents)
        return self.follows_showings or timed != (None, None) or others

    @property
    def limits_redirects(self) -> bool:
        """Whether some invoices may be set off, and not redirected."""
        both = self.confirmation is Confirmation.BOTH
        return both or self.overdue_set_off or not self.redirect_after_failure


def preset(profile: Profile, currency: str = "EUR") -> Settings:
    if profile is Profile.RESEARCH:
        return Settings(upload_megabytes=UPLOAD_MEGABYTES)
    unit = 10 ** DECIMALS[currency]
    live = Settings(
        policy=Policy("flow"),
        default_mandate=Mandate(takes_part=False),
        confirmation=Confirmation.BOTH,
        redirect_after_failure=False,
        future_days=False,
        overdue_set_off=True,
        account_codes=AccountCodes.PER_SENDER,
        calendar=usual_calendar(currency),
        lead_days=2,
        min_instruction_cents=10 * unit,
        new_payee_cost_cents=100 * unit,
        four_eyes=True,
        upload_megabytes=UPLOAD_MEGABYTES,
    )
    if profile is Profile.LIVE:
        return live
    group = replace(
        live, allocation=AllocationRule.OLDEST_FIRST, tolerance_cents=unit, timing_days=14
    )
    if profile is Profile.GROUP:
        return group
    return replace(
        group,
        policy=Policy("flow", notice_days=7),
        fresh_days=3,
        announce_days=2,
        stale_days=45,
        instruction_expiry_days=14,
        redirect_in_arrears=False,
        overdue_redirect_days=5,
        min_operation_cents=10 * unit,
    )


class PolicyChange(Struct, frozen=True, forbid_unknown_fields=True):
    name: str | UnsetType = UNSET
    max_cycle: int | UnsetType = UNSET
    work_limit: int | UnsetType = UNSET
    notice_days: int | UnsetType = UNSET
    max_legs: int | UnsetType = UNSET


class SettingsChange(Struct, frozen=True, forbid_unknown_fields=True):
    """What is left out stays as it is."""

    clock: Clock | UnsetType = UNSET
    cutoff: str | UnsetType = UNSET
    timezone: str | UnsetType = UNSET
    policy: PolicyChange = PolicyChange()
    grace_days: int | UnsetType = UNSET
    clearing: ClearingMode | UnsetType = UNSET
    default_mandate: Mandate | UnsetType = UNSET
    confirmation: Confirmation | UnsetType = UNSET
    redirect_after_failure: bool | UnsetType = UNSET
    future_days: bool | UnsetType = UNSET
    overdue_set_off: bool | UnsetType = UNSET
    account_codes: AccountCodes | UnsetType = UNSET
    calendar: str | UnsetType | None = UNSET
    lead_days: int | UnsetType = UNSET
    min_instruction_cents: int | UnsetType = UNSET
    new_payee_cost_cents: int | UnsetType = UNSET
    four_eyes: bool | UnsetType = UNSET
    clearing_days: ClearingDays | UnsetType = UNSET
    allocation: AllocationRule | UnsetType = UNSET
    tolerance_cents: int | UnsetType = UNSET
    timing_days: int | UnsetType = UNSET
    upload_megabytes: int | UnsetType = UNSET
    fresh_days: int | UnsetType | None = UNSET
    announce_days: int | UnsetType = UNSET
    stale_days: int | UnsetType | None = UNSET
    instruction_expiry_days: int | UnsetType | None = UNSET
    redirect_in_arrears: bool | UnsetType = UNSET
    overdue_redirect_days: int | UnsetType | None = UNSET
    min_operation_cents: int | UnsetType = UNSET
    compensation_bp_a_year: int | UnsetType = UNSET
    operator_firm: str | UnsetType | None = UNSET
    fee_bp: int | UnsetType = UNSET
    min_fee_cents: int | UnsetType = UNSET


def overlaid(value: S, change: Struct) -> S:
    """The value with each field that the change sets."""
    return replace(value, **{name: new for name, new in asdict(change).items() if new is not UNSET})


def changed(settings: Settings, change: SettingsChange, timezones: Collection[str]) -> Settings:
    policy = settings.policy
    if change.policy.name not in (UNSET, *PRICED):
        policy = replace(policy, max_legs=2)  # chains go with the policies that make them
    after = replace(overlaid(settings, change), policy=overlaid(policy, change.policy))
    if after.timezone not in timezones:
        raise RefusalError(
            _(
                "The time zone {timezone} is unknown. Name one like Europe/Paris.",
                timezone=quoted(after.timezone),
            )
        )
    if after.policy.name not in POLICIES:
        raise RefusalError(
            _("There is no such policy. Use one of: {policies}.", policies=", ".join(POLICIES))
        )
    if after.policy.max_legs > 2 and after.policy.name not in PRICED:
        raise RefusalError(
            _(
                "Only the policies deadline and flow make chains. Choose one, or set max_legs to 2."
            ).plainly(
                "This policy redirects past one firm only. Choose shorter chains, or another "
                "policy."
            )
        )
    if not after.operator_firm and (
        after.compensation_bp_a_year or after.fee_bp or after.min_fee_cents
    ):
        raise RefusalError(
            _(
                "Compensation and fees are invoices to and from the operator's own firm. Name it "
                "as operator_firm."
            ).plainly(
                "Compensation and fees are invoices to and from the operator's own firm. Choose "
                "that firm first."
            )
        )
    return replace(after, calendar=after.calendar and calendar_named(after.calendar))
