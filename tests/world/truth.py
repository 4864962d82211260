"""What is so in the world, and what the ledger has been told of it. None of it is the service's."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta


@dataclass(eq=False)
class Bill:
    uid: str
    debtor: str
    creditor: str
    face: int
    issued: int
    due: int
    credits: list = field(default_factory=list)
    disputed: bool = False
    quarrelled: bool = False
    set_off: int = 0
    orders: list = field(default_factory=list)
    transfers: list = field(default_factory=list)
    refunded: int = 0
    stated_by: set = field(default_factory=set)
    told_disputed: bool = False
    told_by_list: int = 0
    """The most cash and credit that a delivered list has shown."""

    @property
    def pair(self):
        return self.debtor, self.creditor

    @property
    def cash(self):
        made = (t for t in self.transfers if t.day is not None and not t.returned)
        return sum(transfer.parts[self.uid] for transfer in made)

    @property
    def credited(self):
        return sum(credit.cents for credit in self.credits)


@dataclass(eq=False)
class Credit:
    reference: str
    cents: int
    told: bool = False


@dataclass(eq=False)
class Order:
    """An instruction, as the firms were told of it."""

    id: str
    payer: str
    payee: str
    cents: int
    bills: list
    transfers: list = field(default_factory=list)
    """Those that pay it, and those that a payment file has only asked for."""
    refunded: int = 0


@dataclass(eq=False)
class Transfer:
    reference: str
    payer: str
    payee: str
    cents: int
    names: list
    """What a report of it names."""
    parts: dict
    """What it is really for: amounts by uid or by instruction."""
    file: int = 0
    asked: object = None
    """As its payment file has it."""
    day: int | None = None
    """When the bank made it. None while it is only in a file."""
    returned: bool = False
    told: bool = False
    told_gone: bool = False
    """Whether the ledger knows that it came back, or that its file is void."""


class Bank:
    def __init__(self):
        self.balances, self.transfers = Counter(), []
        self.entries = defaultdict(list)
        """By firm: the day, the transfer, and whether it is the transfer's return."""

    def make(self, transfer, day):
        transfer.day = day
        self.transfers.append(transfer)
        self.balances.update({transfer.payer: -transfer.cents, transfer.payee: transfer.cents})
        self._enter(day, transfer, False)

    def _enter(self, day, transfer, back):
        for firm in (transfer.payer, transfer.payee):
            self.entries[firm].append((day, transfer, back))

    def send_back(self, transfer, day):
        transfer.returned = True
        self._enter(day, transfer, True)
        self.balances.update({transfer.payer: transfer.cents, transfer.payee: -transfer.cents})


def date_of(day):
    return str(date(2025, 1, 1) + timedelta(day))


def day_of(text):
    return (date.fromisoformat(text) - date(2025, 1, 1)).days


def read_operation(data, bills):
    """Note an operation on its bills, and give its instructions."""
    legs = [[[f["uid"], f["amount_cents"]] for f in leg["fragments"]] for leg in data["legs"]]
    if not data["instructions"]:
        for uid, cents in (fragment for leg in legs for fragment in leg):
            bills[uid].set_off += cents
    for made in data["instructions"]:
        behind, cents = [bills[leg[0][0]] for leg in legs], made["amount_cents"]
        yield (order := Order(made["id"], made["payer"], made["payee"], cents, behind))
        for leg, bill in zip(legs, behind, strict=True):
            bill.orders.append(order)
            leg[0][1] -= cents
            if not leg[0][1]:
                leg.pop(0)
