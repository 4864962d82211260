"""The members of a network, their habits and their invoices. A seed gives every run the same."""

from dataclasses import dataclass
from random import Random
from unittest.mock import patch

from msgspec.structs import replace

from commonday.analysis import generated
from tests.memory import START

HABITS = ["late"] * 12 + ["weekly"] * 5 + ["early"] * 2 + ["on time"]
INVOICES_A_YEAR = 60
"""For each member."""


def weekday(day):
    return (START + day - 1) % 7


def is_working(day):
    return weekday(day) < 5


def working(day):
    """That day, or the Monday after."""
    return day if is_working(day) else day + 7 - weekday(day)


@dataclass(frozen=True)
class Member:
    delay: int
    """From a due date to its payment."""
    pays_on: int | None
    """The weekday of its payment run, if it has one."""
    lists_every: int
    first_list: int
    lag: int
    """The days that it takes to book what clearing did."""
    objects: bool

    def pays(self, day, due):
        """Whether it pays on this working day what is due then."""
        return due + self.delay <= day and self.pays_on in (None, weekday(day))

    def lists(self, day):
        return day in map(working, range(self.first_list, day + 1, self.lists_every))


def invoices(seed, firms, days):
    """The first days of a generated year, in which hubs are 4% of firms and 40% trade one way."""
    hubs, leaves = max(2, firms // 25), firms * 2 // 5
    shape = generated.SHAPES["small"]._replace(
        invoices=INVOICES_A_YEAR * firms, hubs=hubs, partners=firms - hubs - leaves, leaves=leaves
    )
    with patch.dict(generated.SHAPES, network=shape):
        year = generated.generate("network", seed, first_year=2025)
    firm_ids = sorted({firm for each in year for firm in (each.debtor, each.creditor)})
    early = (each for each in year if each.issued < START + days)
    return firm_ids, [replace(each, uid=f"{each.creditor}/{each.uid}") for each in early]


def drawn(seed, firms):
    """Each trait is dealt out in its exact shares, and apart from the others and from size."""
    rng = Random(f"members {seed}")

    def dealt(traits):
        return rng.sample(
            [traits[n * len(traits) // len(firms)] for n in range(len(firms))], len(firms)
        )

    traits = dealt(HABITS), dealt([7, 30]), dealt([True] * 9 + [False])
    return {
        firm: Member(
            delay={"late": rng.randint(10, 40), "early": -rng.randint(3, 10)}.get(habit, 0),
            pays_on=rng.randrange(5) if habit == "weekly" else None,
            lists_every=every,
            first_list=rng.randrange(every),
            lag=rng.randint(1, 10),
            objects=objects,
        )
        for firm, habit, every, objects in zip(firms, *traits, strict=True)
    }
