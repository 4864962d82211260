"""The geometry of the console's charts. The templates turn it into SVG, and escape its text."""

import math

from msgspec import Struct

from commonday.analysis.questions import CostStep
from commonday.formats.reports.cells import brief
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.money import DECIMALS
from commonday.kernel.totals import saved_by_kind
from commonday.service.ledgers.totals import SealedDay

KINDS = ("reciprocal", "cycle", "path", "chain")


class Area(Struct):
    kind: str
    points: str


class Chart(Struct):
    areas: list[Area]
    ceiling: float
    levels: list[tuple[float, str]]
    dates: list[tuple[float, str]]


class Curve(Struct):
    points: list[tuple[float, float, str]]
    levels: list[tuple[float, str]]
    counts: list[tuple[float, int]]


class Arrow(Struct):
    kind: str
    ends: list[int]


class Box(Struct):
    firm: str
    x: int
    y: int


class Diagram(Struct):
    width: int
    height: int
    arrows: list[Arrow]
    boxes: list[Box]


class Timeline(Struct):
    bars: dict[str, tuple[float, float]]
    day: float


def _round_step(span: float) -> float:
    """Up to five of them cover the span."""
    size = 10.0 ** math.floor(math.log10(span / 4))
    return next(size * m for m in (1, 2, 2.5, 5, 10) if size * m * 5 >= span)


def cost_curve(steps: list[CostStep], mass: int, currency: str) -> Curve:
    """PMR against new payees. Coordinates are percentages, and equal results share a point."""
    costs = {(s.new_payees, 100 * s.pmr_cents / (mass or 1)): s for s in reversed(steps)}
    shares = [share for _, share in costs]
    rise = _round_step(max(1, max(shares) - min(shares)))
    low, high = math.ceil(min(shares) / rise - 1.5), math.floor(max(shares) / rise + 1.5)
    low, most = max(low, 0), max(8, *(payees for payees, _ in costs))
    run = math.ceil(2 * _round_step(most))
    end = run * math.ceil(1.05 * most / run)

    def y(share: float) -> float:
        return round(100 * (high - share / rise) / (high - low), 2)

    return Curve(
        points=[
            (
                round(100 * payees / end, 2),
                y(share),
                brief(step.new_payee_cost_cents / 10 ** DECIMALS[currency]),
            )
            for (payees, share), step in costs.items()
        ],
        levels=[(y(n * rise), f"{n * rise:.4g}%") for n in range(low, high + 1)],
        counts=[(round(100 * n / end, 2), n) for n in range(0, end + 1, run)],
    )


def cumulative(days: list[SealedDay], start: str, ceiling: int, currency: str) -> Chart:
    """What is saved, stacked by kind, under the ceiling. Coordinates are percentages."""
    first, last = day_of(start) - 1, day_of(days[-1].day)
    saved = [saved_by_kind(day.totals.pmr_by_kind, day.totals.pmr_reversed_cents) for day in days]
    highest = max(ceiling, 100, *(sum(kinds.values()) for kinds in saved))
    step = _round_step(highest)
    top = max(step * math.ceil(highest / step), highest * 1.08)

    def x(day: int) -> float:
        return round(100 * (day - first) / (last - first), 2)

    def y(cents: float) -> float:
        return round(100 - 100 * cents / top, 2)

    present = [kind for kind in KINDS if any(kinds.get(kind) for kinds in saved)]
    areas = []
    heights = [0] * len(days)
    for kind in present:
        heights = [h + kinds.get(kind, 0) for h, kinds in zip(heights, saved, strict=True)]
        points = [f"{x(day_of(d.day))},{y(h)}" for h, d in zip(heights, days, strict=True)]
        areas.append(Area(kind, " ".join(["0,100", *points, "100,100"])))
    marks = sorted({first + 1, (first + 1 + last) // 2, last})
    return Chart(
        areas=areas[::-1],
        ceiling=y(ceiling),
        levels=[
            (y(n * step), brief(n * step / 10 ** DECIMALS[currency]))
            for n in range(int(top // step) + 1)
        ],
        dates=[(x(day), iso(day)) for day in marks],
    )


def diagram(operation: OperationView) -> Diagram:
    """Firms round an ellipse in the order of the route, with an arrow for each leg shown."""
    links = [(leg.debtor, leg.creditor, "leg") for leg in operation.legs]
    links += [(i.payer, i.payee, "order") for i in operation.instructions[:1]]
    firms = list(dict.fromkeys(firm for link in links for firm in link[:2]))
    count = len(firms)
    width, height = (520, 130) if count == 2 else (520, 230) if count <= 4 else (580, 62 * count)
    places = {}
    for n, firm in enumerate(firms):
        angle = math.pi + 2 * math.pi * n / count
        across, down = math.cos(angle), math.sin(angle)
        if count == 3:
            across, down = ((-1, 1), (0, -1), (1, 1))[n]
        places[firm] = (
            width / 2 + across * (width / 2 - 82),
            height / 2 + down * (height / 2 - 26),
        )
    arrows = []
    for start, end, kind in links:
        (x1, y1), (x2, y2) = places[start], places[end]
        dx, dy = x2 - x1, y2 - y1
        inside = min(84 / abs(dx or 1e-9), 26 / abs(dy or 1e-9))  # the part under a firm's box
        shift = math.copysign(10, -dx) if count == 2 else 0
        ends = (
            x1 + dx * inside,
            y1 + dy * inside + shift,
            x2 - dx * inside,
            y2 - dy * inside + shift,
        )
        arrows.append(Arrow(kind, [round(value) for value in ends]))
    boxes = [Box(firm, round(x), round(y)) for firm, (x, y) in places.items()]
    return Diagram(width, height, arrows, boxes)


def timeline(operation: OperationView, dates: dict[str, tuple[str, str]]) -> Timeline:
    """Each invoice's active days as a bar, and the operation's day across them, in percentages."""
    today = day_of(operation.day)
    spans = {uid: (day_of(issued), day_of(due) + 1) for uid, (issued, due) in dates.items()}
    # One very long term would squeeze all the others into a dot.
    first = max(today - 180, min(today, *(start for start, _ in spans.values())))
    last = min(today + 180, max(today + 1, *(end for _, end in spans.values())))

    def at(day: float) -> float:
        return round(100 * (min(max(day, first), last) - first) / (last - first), 2)

    bars = {uid: (at(start), max(0.5, at(end) - at(start))) for uid, (start, end) in spans.items()}
    return Timeline(bars, at(today + 0.5))
