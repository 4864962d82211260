"""No reader of text costs more than its length on a long run of any class of character."""

import os
import random
import re
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from commonday.formats.bank import answers
from commonday.formats.limits import UnreadableError
from commonday.formats.roster import columns, rows
from commonday.kernel.refusals import RefusalError
from tests import bank_downloads, banks, files, steps
from tests.readings import read
from tests.unit.test_facturae import facturae
from tests.unit.test_national_einvoices import faktura, fattura

CHECKED = 2000
"""The longest text that a reader cuts or refuses by its length, which is that of payment terms."""
RUN, TRIALS = 2400, int(os.environ.get("TRIALS", 100))
RUNS = [*" \t\n\xa00aAé\u0301.,-/%:?(\"'", "1.", "1 ", "a ", " \n", "DE12", "net 1 ", "\n:86:"]
LAYOUTS = Path(__file__).parents[1] / "fixtures" / "layouts"
ENTRIES = banks.Entry(12345, "A", "Invoice 1001", name="Al"), banks.Entry(-500, text="Rent")
EVERY_FIELD = files.table(
    "1,Birch,1.00,2% 10 days net 30,Open,Invoice,Transfer,x,1,2%,RF18,Fir,9,EUR,a note",
    more="Terms,Status,Type,Payment method,Blocked,Retention,Cash discount,Payment reference,"
    "Assignee,Applies to,Currency,Memo",
)
ROSTER = """Firm,Name,E-mail,IBAN,BIC,Street,Postcode,Town,Country,Aliases,Takes part
A,Alder Ltd,a@alder.example,DE89370400440532013000,COBADEFF,Main St 1,12345,Ulm,DE,A1,yes
"""


def invoices(data):
    read(data, on_account=True, creditor=None, own_firm="Alder", terms=30)


def statement(data):
    answers.read([("", data)], "EUR")


def roster(data):
    rows.read(columns.find(data), "EUR")


SAMPLES = {
    "table": (invoices, EVERY_FIELD),
    "table with terms": (invoices, EVERY_FIELD.replace("Due date", "Other")),
    "JSON": (
        invoices,
        '[{"no": "1", "date": "2025-01-01", "debtor": "B", "total": "1.00", "terms": "net 30"}]',
    ),
    **{file.stem: (invoices, file.read_bytes()) for file in sorted(LAYOUTS.iterdir())},
    "UBL": (invoices, files.ubl(1, 100, more="<PaymentTerms><Note>net 30</Note></PaymentTerms>")),
    "CII": (invoices, files.cii(files.term(words="14 Tage 2% Skonto"))),
    "FatturaPA": (invoices, fattura(("MP05", files.DUE, "122.00"))),
    "KSeF": (invoices, faktura()),
    "Facturae": (invoices, facturae()),
    "roster": (roster, ROSTER),
    "pain.002": (statement, banks.pain002("M", ["M-1-1"])),
    **{
        write.__name__: (statement, write("B", *ENTRIES))
        for write in (banks.camt, banks.mt940, banks.mt940_dutch, bank_downloads.csv_german)
        + (bank_downloads.ofx1, bank_downloads.norma43, bank_downloads.coda)
    },
}


def calls(reader, data):
    made = 0

    def count(*_):
        nonlocal made
        made += 1

    sys.setprofile(count)
    try:
        with suppress(UnreadableError, RefusalError):
            reader(data)
    finally:
        sys.setprofile(None)
    return made


def trials(name, count):
    """A seeded choice of a place inside a word, and a run to put there."""
    reader, data = SAMPLES[name]
    reader(data := data.encode() if isinstance(data, str) else data)
    inside = [word.start() + 1 for word in re.finditer(rb"\w+(?![^<>]*>)", data)]
    every = [(at, run.encode()) for at in inside for run in RUNS]
    for at, run in random.Random(name).sample(every, min(count, len(every))):
        yield reader, data[:at], run, data[at:]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_pattern_is_linear_or_runs_only_on_a_text_of_a_checked_length(name, monkeypatch):
    counted, chosen = set(), list(trials(name, TRIALS * (8 if name in ("table", "roster") else 1)))
    with steps.watching(monkeypatch) as ran:
        for reader, before, run, after in chosen:
            with suppress(UnreadableError, RefusalError):
                reader(before + run * (RUN // len(run.decode())) + after)
            while ran:
                pattern, method, text = ran.pop()
                if len(text) > CHECKED and (key := (pattern, method, run)) not in counted:
                    counted.add(key)
                    steps.backtracker(pattern).count(method, text, 50 * len(text))


@pytest.mark.parametrize("name", SAMPLES)
def test_four_times_the_run_takes_at_most_four_times_the_calls(name):
    """But for a fixed sum, since a longer run may send the file to another reader."""
    for reader, before, run, after in trials(name, TRIALS // 20):
        few, many = (calls(reader, before + run * n + after) for n in (RUN, 4 * RUN))
        assert many < 4.5 * few + 20_000, (before[-20:], run)


@pytest.mark.parametrize(
    ("pattern", "method", "linear"),
    [
        (r" *[\t\n][\t\n ]*", "sub", False),
        (r"(?<! ) *[\t\n][\t\n ]*", "sub", True),
        (r"A( +)+C", "match", False),
        (r"A.*? .*C", "fullmatch", False),
        (r"\s+", "split", True),
    ],
)
def test_the_count_of_steps_tells_a_pattern_that_backtracks(pattern, method, linear):
    text, counted = f"A{' ' * RUN}B", []
    with suppress(steps.TooManyStepsError):
        counted.append(steps.backtracker(re.compile(pattern)).count(method, text, 50 * len(text)))
    assert bool(counted) is linear
