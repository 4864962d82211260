"""The consent experiment's trials, summed over its streams."""

from collections.abc import Sequence
from statistics import fmean

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.market.conditions import HOUR, Conditions
from commonday.analysis.measured import share
from commonday.analysis.study.plan import Row
from commonday.analysis.study.trials import USUAL, Trial, Trials

CENTRAL = "central path"
AGENTS = {"path agents": "path", "cycle agents": "cycle", "either agents": "either"}
Levels = dict[str, tuple[float, ...]]
"""Fields of the conditions, each with the values that it takes in turn."""


def varied(name: str, value: float) -> Conditions:
    return replace(USUAL, **{name: value})


def accepted(ran: Sequence[Trial]) -> int:
    return sum(trial.pmr for trial in ran)


class Outcomes(Struct, frozen=True):
    by_agents: dict[str, list[Trials]]

    @property
    def streams(self) -> int:
        return len(self.by_agents["path agents"])

    def of(self, conditions: Conditions, mechanism: str) -> list[Trial]:
        """One for each stream."""
        if mechanism == CENTRAL:
            return [stream.central[conditions] for stream in self.by_agents["path agents"]]
        return [stream.agents[conditions] for stream in self.by_agents[mechanism]]

    def under(self, conditions: Conditions) -> dict[str, list[Trial]]:
        return {mechanism: self.of(conditions, mechanism) for mechanism in (CENTRAL, *AGENTS)}

    def rows(self, levels: Levels, decimals: int) -> list[Row]:
        return [
            self._row(name, value, mechanism, decimals)
            for name, values in levels.items()
            for value in values
            for mechanism in (CENTRAL, *AGENTS)
        ]

    def _row(self, name: str, value: float, mechanism: str, decimals: int) -> Row:
        each = self.under(varied(name, value))
        pmr = accepted(ran := each[mechanism])
        ginis = [t.gini for t in ran if t.gini is not None]
        hours = share(sum(t.seconds for t in ran) / HOUR, sum(t.operations for t in ran))
        return {
            "varied": name.replace("_", " "),
            "value": value,
            "mechanism": mechanism,
            "accepted_pmr_cents": pmr,
            "of_central_share": share(pmr, accepted(each[CENTRAL])),
            "of_ceiling_share": share(pmr, sum(t.ceiling for t in ran)),
            "pmr_days_cents": sum(t.pmr_days for t in ran),
            "messages_per_unit_accepted": share(sum(t.messages for t in ran) * 10**decimals, pmr),
            "relationships_disclosed": sum(t.disclosed for t in ran),
            "stale_reservations": sum(t.stale for t in ran),
            "hours_to_finality": None if mechanism == CENTRAL else hours,
            "gini_of_gains": fmean(ginis) if ginis else None,
        }
