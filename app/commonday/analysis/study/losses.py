"""What agents miss of the LP, split into foresight and coordination."""

from collections.abc import Sequence

from commonday.analysis import lp
from commonday.analysis.market.conditions import Conditions
from commonday.analysis.measured import share
from commonday.analysis.study.outcomes import AGENTS, Levels, Outcomes, varied
from commonday.analysis.study.plan import Row, Table
from commonday.analysis.study.trials import MOVES, USUAL, Trials


def split(streams: Sequence[Trials], conditions: Conditions) -> Row:
    best = sum(stream.bound.cents for stream in streams)
    free = sum(stream.central[USUAL].pmr for stream in streams)
    bound = sum(stream.central[conditions].pmr for stream in streams)
    agreed = sum(stream.agents[conditions].pmr for stream in streams)
    return {
        "lp_cents": best,
        "central_cents": free,
        "agents_cents": agreed,
        "foresight_share": share(best - free, best),
        "coordination_share": share(free - agreed, best),
        "of_which_limits_share": share(free - bound, best),
    }


def tables(found: Outcomes, levels: Levels) -> list[Table]:
    usual: list[Row] = [
        {
            "mechanism": mechanism,
            "central_policy": lp.POLICY_OF[MOVES[AGENTS[mechanism]]],
            **{column: v for column, v in split(streams, USUAL).items() if "limits" not in column},
            "lp_optimal": all(stream.bound.optimal for stream in streams),
        }
        for mechanism, streams in found.by_agents.items()
    ]
    each: list[Row] = [
        {
            "varied": name.replace("_", " "),
            "value": value,
            "mechanism": mechanism,
            **split(streams, varied(name, value)),
        }
        for name, values in levels.items()
        for value in values
        for mechanism, streams in found.by_agents.items()
    ]
    return [
        Table(
            "losses",
            "Consent: coordination and foresight",
            "Each kind of agent, under the usual conditions, beside the central policy and the LP "
            "that have the same moves. Foresight is the LP less central, so it includes what "
            "choosing greedily costs. Coordination is central less the agents. Both are shares "
            "of the LP. Central is no optimum, so agents can beat it, and then coordination is "
            "below zero.",
            usual,
        ),
        Table(
            "losses_by_condition",
            "Consent: that split under every condition",
            "The LP and central still have every firm and invoice, and no limits. Limits is the "
            "part of coordination that central would lose too, with the same absent firms, caps, "
            "limits on exposure and withheld invoices. The rest comes of having to agree.",
            each,
        ),
    ]
