"""What the long analyses of a ledger give. Naming them loads no numerical library."""

from msgspec import UNSET, Struct, UnsetType

from commonday.analysis.overdue import Overdue
from commonday.analysis.questions import Comparison
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.moments import IsoDate


class LedgerComparison(Comparison, frozen=True, kw_only=True):
    through: IsoDate | None
    """The last day that was closed. Null for all days, if none was."""
    as_of: IsoDate | UnsetType = UNSET
    """The open day. This and the settings are as they were when the invoices were read."""
    overdue: Overdue | UnsetType = UNSET
    clearing_days: ClearingDays | UnsetType = UNSET
    policy: Policy | UnsetType = UNSET


class Study(Struct, frozen=True, kw_only=True):
    study: str
    report: str
    """The path of its report."""
    files: list[str]
