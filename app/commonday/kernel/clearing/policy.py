"""A policy's name and settings."""

from msgspec import Struct

from commonday.kernel.messages import _

MAX_CYCLE = 12
MAX_LEGS = 12
MAX_NOTICE_DAYS = 365
WORK_LIMIT = 100_000_000
PRICED = ("deadline", "flow")
"""The policies that choose by prices, which alone give notice, make chains and weigh payees."""


class Policy(Struct, frozen=True, forbid_unknown_fields=True):
    name: str = "cycle-then-path"
    max_cycle: int = 8
    work_limit: int = WORK_LIMIT
    """The most search steps that one day's circuits may take."""
    notice_days: int = 3
    max_legs: int = 2

    @property
    def learns(self) -> bool:
        """Whether it needs to be told of recent trade."""
        return self.name in PRICED

    @property
    def redirects(self) -> bool:
        return self.name not in ("cycle", "max-set-off")

    @property
    def waits(self) -> bool:
        """Whether it may put off a set-off."""
        return self.name == "flow"

    @property
    def over_limit(self) -> str:
        return _(
            "the search for circuits took more than {work_limit:,} steps. Lower the policy's "
            "max_cycle (now {max_cycle}) or raise its work_limit",
            work_limit=self.work_limit,
            max_cycle=self.max_cycle,
        ).plainly(
            "the search for circles of debt took too long. Choose shorter circles or another "
            "policy under Settings"
        )


class WorkLimitError(Exception):
    """The day's search was too large to finish exactly."""
