"""The bank writes each firm's statement in that firm's format, and the firm sends it on."""

from dataclasses import dataclass
from functools import partial

from tests import banks
from tests.banks import Entry
from tests.world.truth import date_of


@dataclass
class Habits:
    """Of a firm's bank."""

    write: object
    shows_ids: bool = True
    books_batches: bool = False
    fee: int = 0

    @classmethod
    def drawn(cls, rng, plain):
        write = rng.choice(banks.WRITERS)
        if plain:
            return cls(write)
        return cls(write, rng.random() < 0.7, rng.random() < 0.3, rng.choice([0, 0, 35]))


def _entry(world, firm, day, transfer, back):
    habits, pays = world.habits[firm], firm == transfer.payer
    fee = habits.fee * (not back and transfer.cents > 1000)
    return Entry(
        cents=(-1 if pays != back else 1) * transfer.cents - fee,
        other=transfer.payee if pays else transfer.payer,
        text=transfer.asked.text if transfer.asked else " ".join(transfer.names),
        e2e=transfer.reference * habits.shows_ids,
        date=date_of(day),
        reference=f"{firm}{world.bank.entries[firm].index((day, transfer, back))}",
        back=back,
        fee=fee,
    )


def _lines(world, firm, since):
    """Each entry, with what it stands for."""
    batches, lines = {}, []
    for day, transfer, back in (each for each in world.bank.entries[firm] if each[0] >= since):
        own_file = transfer.asked and firm == transfer.payer and not back
        if not (own_file and world.habits[firm].books_batches):
            lines.append((_entry(world, firm, day, transfer, back), transfer, back))
        elif batch := batches.get(transfer.asked.block):
            batch.cents -= transfer.cents
        else:
            batch = Entry(-transfer.cents, date=date_of(day), block=transfer.asked.block)
            lines.append((batches.setdefault(batch.block, batch), None, False))
    return lines


def send(world, firm, since, by, now=False):
    """With wages and a charge among the entries, which are none of the ledger's business."""
    lines, today = _lines(world, firm, since), date_of(world.day)
    wage = Entry(-world.rng.randint(10**4, 10**6), "Z", "Salary 1 2025", date=today, name="Jo Doe")
    others = [wage, Entry(-590, code="CHRG", date=today)]
    content = world.habits[firm].write(firm, *(entry for entry, _, _ in lines), *others)
    world.tell(partial(_hear, world, firm, content, by, lines), now)


def _hear(world, firm, content, by, lines):
    payments = world.port.hear(firm, content, by)
    assert sorted(payments) == list(range(1, len(lines) + 1)), "an entry was misjudged"
    world.counts["statements"] += 1
    for number, (_, transfer, back) in enumerate(lines, 1):
        if transfer:
            world.payments[payments[number]], transfer.told = transfer, True
            transfer.told_gone |= back


def send_all(world, days=3):
    """Each overlaps the one before."""
    for firm in world.habits:
        send(world, firm, world.day - days, world.rng.choice([firm, None]))
