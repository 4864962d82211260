"""What the long analyses of a ledger give. Naming them loads no numerical library."""

from msgspec import Struct

from commonday.analysis.questions import Comparison
from commonday.kernel.moments import IsoDate


class LedgerComparison(Comparison, frozen=True, kw_only=True):
    through: IsoDate | None


class Study(Struct, frozen=True, kw_only=True):
    study: str
    report: str
    """The path of its report."""
    files: list[str]
