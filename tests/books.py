"""Small books of invoices, and one way to write an operation down."""

from itertools import permutations

import msgspec
from hypothesis import strategies as st

from commonday.analysis.generated import csv_lines
from commonday.kernel.clearing.views import describe
from commonday.kernel.invoice import Invoice, day_of
from tests.oracle import baseline

START = day_of("2025-12-27")  # so that books straddle a year's end
FIRMS = ["A", "B", "a", "company:9", "company:10", "Ω"]
SMALL = st.integers(1, 6)  # so that ties are common


@st.composite
def books(draw, most=16, days=8, firms=FIRMS, cents=SMALL):
    invoices, pairs = [], st.sampled_from(list(permutations(firms, 2)))
    for n in draw(st.permutations(range(draw(st.integers(2, most))))):
        debtor, creditor = draw(pairs)
        issued = START + draw(st.integers(0, days))
        due = issued + draw(st.integers(0, days))
        invoices.append(Invoice(f"u{n}", debtor, creditor, draw(cents), issued, due))
    return invoices


def as_csv(invoices):
    return "".join(csv_lines(invoices)).encode()


def line(operation):
    """An operation in its public form, as the baseline's --log writes it."""
    legs = operation["legs"]
    route = ">".join([legs[0]["debtor"], *(leg["creditor"] for leg in legs)])
    pieces = (",".join(f"{f['uid']}:{f['amount_cents']}" for f in x["fragments"]) for x in legs)
    return f"{operation['day']}|{route}|{operation['amount_cents']}|{';'.join(pieces)}\n"


def lines(operations):
    return [line(msgspec.to_builtins(describe(operation, 0))) for operation in operations]


def for_baseline(invoices):
    return [
        baseline.Invoice(i.due, i.issued, i.uid, i.debtor, i.creditor, i.cents) for i in invoices
    ]


def baseline_lines(invoices, policy, max_cycle=8):
    return baseline.run(for_baseline(invoices), policy, max_cycle).lines
