"""Whether a statement adds up, and under which reading. Every format has this one check."""

from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from enum import Enum, StrEnum, auto
from hashlib import sha256
from itertools import accumulate, combinations, groupby

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.bank.bank_lines import Line, LineKind
from commonday.kernel.messages import Joined, Message, _
from commonday.kernel.words import AND

_ZERO = Decimal(0)


class Reading(StrEnum):
    """Another way to read some amounts. Each ends the sentence "It adds up only if"."""

    REVERSALS = _("a reversal's mark is the direction in which the money went")
    MINUS = _("a minus before an amount is passed over")
    THOUSANDS = _("a mark before three digits separates thousands")
    PENDING = _("its balances include what is pending")
    FEES = _("its fees are taken off as well")
    SIGNS = _("the balances say which way the money went")
    FOOTERS = _("the rows that are called totals are left out")
    REPEATS = _("an entry that it repeats counts once")


class Movement(Struct, frozen=True):
    """What one entry does to the balance."""

    amount: Decimal
    readings: dict[Reading, Decimal] = {}
    whole: Hashable = None
    """All that the entry says, to tell one that is repeated."""
    balance: Decimal | None = None
    """After it, if the statement has a running balance."""
    date: str = ""


class Of(Enum):
    CREDITS = auto()
    DEBITS = auto()
    ALL = auto()
    NET = auto()


class Total(Struct, frozen=True):
    """A sum or a count that a statement gives of its own entries."""

    of: Of
    stated: Decimal
    is_count: bool = False


class Checked(Struct, frozen=True):
    movements: Sequence[Movement]
    amounts: list[Decimal]
    """By the reading that adds up, or else as they are written."""
    readings: tuple[Reading, ...]
    doubts: dict[int, str]
    """By the movement's place."""
    notes: list[str]
    proven: bool
    """Whether there were balances, and they bear out every amount."""
    balances: dict[int, str] = {}
    """By the movement's place, in the order in which they were booked."""

    def line(self, place: int, line: Line) -> Line:
        """A line of that movement, as the check has it."""
        written, amount = self.movements[place].amount, self.amounts[place]
        if written and not amount:
            return replace(line, kind=LineKind.REPEATED)
        line = replace(line, balances=self.balances.get(place, ""))
        if written * amount < 0:
            line = replace(line, incoming=not line.incoming)
        return replace(line, doubt=self.doubts[place]) if place in self.doubts else line


class _Gap(Struct, frozen=True):
    """Two balances, and the movements between them, which don't lead from one to the other."""

    before: Decimal
    after: Decimal
    places: list[int]
    unproven: list[int]
    """Those before the first balance, if this is the step after it: nothing bears them out."""


_Walk = list[tuple[int, Decimal | None]]


def check(
    movements: Sequence[Movement],
    opening: Decimal | None = None,
    closing: Decimal | None = None,
    totals: Sequence[Total] = (),
) -> Checked:
    """Balances outrank totals, which banks count in several ways."""
    balances = sum(b is not None for b in (opening, closing, *(m.balance for m in movements)))
    walks = list(_walks(movements)) if balances > 1 else []
    fits: list[tuple[tuple[bool, int], tuple[Reading, ...], list[Decimal], list[str]]] = []
    gaps: list[_Gap] = []
    for readings, amounts in _readings(movements):
        found = _fewest_gaps(walks, amounts, opening, closing)
        gaps, wrong = gaps if readings else found, _wrong_totals(totals, amounts)
        if not found and (walks or not wrong):
            fits.append(((bool(wrong), len(readings)), readings, amounts, wrong))
            if not (readings or wrong):
                break
    fits.sort(key=lambda fit: fit[0])
    # Two readings that are equally simple, and both add up, prove neither.
    if fits and all(fit[0] != fits[0][0] or fit[2] == fits[0][2] for fit in fits):
        _rest, readings, amounts, wrong = fits[0]
        notes: list[str] = [
            _("It adds up only if {readings}, and was read so.", readings=Joined(readings, AND))
        ] * bool(readings)
        notes += [
            _("{each} Its balances add up, so it was taken as it is.", each=each)
            for each in wrong[:1]
        ]
        after = _balances(movements, amounts, opening, closing)
        return Checked(movements, amounts, readings, {}, notes, bool(walks), after)
    amounts = [movement.amount for movement in movements]
    faults = [(_explained(gap, amounts), gap.unproven + gap.places) for gap in gaps] or [
        (each, list(range(len(amounts)))) for each in _wrong_totals(totals, amounts)[:1]
    ]
    notes = [fault for fault, _ in faults[:3]]
    notes += [_("Its balance fails in {count:,} more places.", count=len(faults) - 3)] * (
        len(faults) > 3
    )
    doubts = {place: fault for fault, places in faults for place in places}
    after = _balances(movements, amounts, opening, closing)
    return Checked(movements, amounts, (), doubts, notes, False, after)


def digest(balance: Decimal) -> str:
    """The other firm sees it, so it is too short to give the balance away."""
    return sha256(f"{balance + _ZERO:.4f}".encode()).hexdigest()[:4]


def _balances(
    movements: Sequence[Movement],
    amounts: list[Decimal],
    opening: Decimal | None,
    closing: Decimal | None,
) -> dict[int, str]:
    if any(movement.balance is not None for movement in movements):
        walk = min(_walks(movements), key=lambda w: len(list(_gaps(w, amounts, opening, closing))))
    else:
        walk = [(n, None) for n in sorted(range(len(amounts)), key=lambda n: movements[n].date)]
    moved = list(accumulate(amounts[place] for place, _ in walk))
    starts = (after - n for (_, after), n in zip(walk, moved, strict=True) if after is not None)
    if (start := next(starts, None) if opening is None else opening) is None:
        return {}
    first = digest(start)
    return {
        place: f"{first}/{digest(start + n)}" for (place, _), n in zip(walk, moved, strict=True)
    }


def _readings(movements: Sequence[Movement]) -> Iterator[tuple[tuple[Reading, ...], list[Decimal]]]:
    yield (), [movement.amount for movement in movements]
    seen: set[Hashable] = set()
    others = []
    for movement in movements:
        repeats = movement.whole is not None and movement.whole in seen
        others.append(
            movement.readings | {Reading.REPEATS: _ZERO} if repeats else movement.readings
        )
        seen.add(movement.whole)
    possible = [each for each in reversed(Reading) if any(each in other for other in others)]
    for readings in (*combinations(possible, 1), *combinations(possible, 2)):
        yield (
            readings,
            [
                next((other[each] for each in readings if each in other), movement.amount)
                for movement, other in zip(movements, others, strict=True)
            ],
        )


def _walks(movements: Sequence[Movement]) -> Iterator[_Walk]:
    """Banks list the days, and each day's entries, in either order. Some give every row of a day
    the balance at its end."""
    listed: _Walk = [(place, movement.balance) for place, movement in enumerate(movements)]
    yield listed
    if all(balance is None for _, balance in listed):
        return
    yield listed[::-1]

    def day(step: tuple[int, Decimal | None]) -> str:
        return movements[step[0]].date

    yield sorted(listed[::-1], key=day)
    yield (by_day := sorted(listed, key=day))
    days = [list(steps) for _, steps in groupby(by_day, day)]
    ends = [{balance for _, balance in steps} - {None} for steps in days]
    # The first day can't be checked, so only a later one can show that the bank does so.
    shows_it = any(sum(balance is not None for _, balance in steps) > 1 for steps in days[1:])
    if shows_it and all(len(end) < 2 for end in ends):
        yield [
            (place, next(iter(end), None) if place == steps[-1][0] else None)
            for steps, end in zip(days, ends, strict=True)
            for place, _ in steps
        ]


def _fewest_gaps(
    walks: list[_Walk], amounts: list[Decimal], opening: Decimal | None, closing: Decimal | None
) -> list[_Gap]:
    each = (list(_gaps(walk, amounts, opening, closing)) for walk in walks)
    return min(each, key=len, default=[])


def _gaps(
    walk: _Walk, amounts: list[Decimal], before: Decimal | None, closing: Decimal | None
) -> Iterator[_Gap]:
    places, first = list[int](), list[int]()
    for place, after in (*walk, (None, closing)):
        places += [] if place is None else [place]
        if after is not None:
            if before is not None and before + sum(amounts[each] for each in places) != after:
                yield _Gap(before, after, places, first)
            before, places, first = after, [], places if before is None else []


def _explained(gap: _Gap, amounts: list[Decimal]) -> str:
    moved = sum((amounts[place] for place in gap.places), _ZERO)
    return _(
        "The statement doesn't add up: a balance of {before} and entries of {moved} make "
        "{reached}, but its next balance is {after}. That is {gap} apart.",
        before=shown(gap.before),
        moved=shown(moved),
        reached=shown(gap.before + moved),
        after=shown(gap.after),
        gap=shown(abs(gap.after - gap.before - moved)),
    )


def _wrong_totals(totals: Sequence[Total], amounts: list[Decimal]) -> list[str]:
    if not totals:
        return []
    sides = {
        Of.CREDITS: (_("credits"), [amount for amount in amounts if amount > 0]),
        Of.DEBITS: (_("debits"), [-amount for amount in amounts if amount < 0]),
        Of.ALL: (_("entries"), [abs(amount) for amount in amounts if amount]),
        Of.NET: (_("credits less debits"), amounts),
    }
    sums = {of: sum(side, _ZERO) for of, (_, side) in sides.items()}
    empty, found = amounts.count(_ZERO), list[str]()
    for total in totals:
        name, side = sides[total.of]
        if total.is_count and not len(side) <= total.stated <= len(side) + empty:
            said = _(
                "it counts {stated:,} {name}, but has {count:,}",
                stated=total.stated,
                name=name,
                count=len(side),
            )
        elif not total.is_count and sums[total.of] != total.stated:
            said = _(
                "it gives {stated} for its {name}, which make {sums}",
                stated=shown(total.stated),
                name=name,
                sums=shown(sums[total.of]),
            )
        else:
            continue
        found.append(_("The statement's totals don't add up: {said}.", said=said))
    return found


def shown(amount: Decimal) -> str:
    return Message("{n:,f}" if amount * 100 % 1 else "{n:,.2f}", {"n": amount.normalize()})


def parts_differ(whole: Decimal, parts: Decimal) -> str:
    return _(
        "The entry doesn't add up: it is for {whole}, and its transactions make {parts}.",
        whole=shown(abs(whole)),
        parts=shown(abs(parts)),
    )
