"""All that a ledger holds and a firm may see, as one zip."""

import dataclasses
import textwrap
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import msgspec

from commonday.formats.reports import journal, statement
from commonday.formats.reports.archives import File, to_zip
from commonday.kernel.access import May, Role
from commonday.kernel.encoding import encoder
from commonday.kernel.moments import timestamp
from commonday.kernel.reports.booked import ReportPeriod
from commonday.service.access import people, signing_keys
from commonday.service.audit import feed
from commonday.service.breaks import breaks, partner_accounts
from commonday.service.cash import instructions, payments
from commonday.service.clearing import operations, receipts
from commonday.service.consent import offers
from commonday.service.firms import account_codes, names, profiles
from commonday.service.invoicing import batches, choices, invoices, requests
from commonday.service.joining import terms
from commonday.service.ledgers import settings
from commonday.service.notices import webhooks
from commonday.service.pages import Page, Place
from commonday.service.payment_runs import payment_files
from commonday.service.reports import journals, papers, statements
from commonday.service.work import Work

T = TypeVar("T")
_AT_A_TIME, _ALL = 1000, 10**9
_JSON = encoder()


class Owner(NamedTuple):
    """What a use case about a firm takes first. The work's caller is that firm."""

    work: Work
    ledger: str
    firm: str


class Part(NamedTuple):
    name: str
    about: str
    """What README.txt says of it."""
    files: Callable[[Owner], Iterable[File]]


def _indented(value: object) -> list[bytes]:
    return [msgspec.json.format(_JSON.encode(value)), b"\n"]


def _every(owner: Owner, page: Callable[[Work, str, Place], Page[T]]) -> Iterator[T]:
    cursor: str | None = "0"
    while cursor:
        found = page(owner.work, owner.ledger, Place(int(cursor), _AT_A_TIME))
        yield from found.items
        cursor = found.next_cursor


def file(name: str, about: str, content: Callable[[Owner], Iterable[bytes]]) -> Part:
    return Part(name, about, lambda owner: [(name, content(owner))])


def document(name: str, about: str, get: Callable[[Work, str, str], object]) -> Part:
    """A use case's answer about the firm, as JSON."""
    return file(name, about, lambda owner: _indented(get(*owner)))


def lines(name: str, about: str, page: Callable[[Work, str, Place], Page[T]]) -> Part:
    """Every page of a list, with an item on each line."""
    return file(name, about, lambda o: (_JSON.encode(item) + b"\n" for item in _every(o, page)))


def _feed(owner: Owner) -> Iterator[bytes]:
    after = 0
    while (found := feed.follow(*owner, after, _AT_A_TIME)).next_cursor != str(after):
        yield _JSON.encode_lines(found.items)
        after = int(found.next_cursor)


def _partner_accounts(owner: Owner) -> Iterator[bytes]:
    cursor: str | None = ""
    while cursor is not None:
        found = partner_accounts.listed(*owner, None, False, cursor, _AT_A_TIME)
        yield _JSON.encode_lines(found.items)
        cursor = found.next_cursor


def _payment_files(owner: Owner) -> Iterator[File]:
    for about in payment_files.listed(*owner).items:
        yield f"payment-files/{about.id}.xml", [payment_files.render(*owner, about.id).content]


def _batches(owner: Owner) -> Iterator[File]:
    work, ledger, _ = owner
    for upload in batches.listed(work, ledger, _ALL).items:
        report = batches.report(work, ledger, upload.id)
        yield f"batches/{upload.id}.json", _indented(report)
        if report.rejected:
            rows = batches.rejected_rows(work, ledger, upload.id)
            yield f"batches/{upload.id}-rejected.csv", [rows]


def _terms(work: Work, ledger_id: str, firm: str) -> terms.TermsView | None:
    version = profiles.get(work, ledger_id, firm).terms_accepted
    return terms.get(work, ledger_id, version) if version else None


def _papers(owner: Owner) -> Iterator[File]:
    work, ledger, firm = owner
    for paper in papers.listed(work, ledger, firm, Place(0, _ALL)).items:
        yield f"papers/{paper.number}.pdf", [papers.content(work, ledger, paper.number)]
        yield f"papers/{paper.number}.json", _indented(paper)


def _receipts(owner: Owner) -> Iterator[File]:
    for receipt in _every(owner, receipts.listed):
        yield f"receipts/{receipt.operation.id}.json", [_JSON.encode(receipt)]


PARTS = (
    document("ledger.json", "The ledger's settings.", lambda w, on, _: settings.get(w, on)),
    document("firm.json", "The firm's entry in the register, and its mandate.", profiles.get),
    document("account-codes.json", "Its codes for its partners.", account_codes.listed),
    document("chart.json", "The accounts that its journal posts to.", journals.chart),
    document(
        "choices.json",
        "What is remembered of how its files are read.",
        lambda w, on, _: choices.listed(w, on),
    ),
    lines(
        "invoices.jsonl",
        "Its invoices, with what is left of each.",
        lambda w, on, place: invoices.listed(w, on, None, None, place),
    ),
    lines(
        "instructions.jsonl",
        "The instructions that it pays or is paid.",
        lambda w, on, place: instructions.listed(w, on, None, False, place),
    ),
    lines(
        "payments.jsonl",
        "The transfers that were reported, and what each pays.",
        lambda w, on, place: payments.listed(w, on, None, place),
    ),
    lines("requests.jsonl", "Claims and new due dates that wait for an answer.", requests.listed),
    lines(
        "breaks.jsonl",
        "Its breaks, open and closed.",
        lambda w, on, place: breaks.listed(w, on, None, None, None, place),
    ),
    file(
        "partner-accounts.jsonl",
        "What it owes and is owed by each partner, with timing differences and money on account.",
        _partner_accounts,
    ),
    lines(
        "operations.jsonl", "Its own legs and instructions in each operation.", operations.search
    ),
    lines(
        "proposals.jsonl",
        "The latest version of each proposal that it is a party to.",
        lambda w, on, place: offers.listed(w, on, False, place.cursor, place.limit),
    ),
    file("feed.jsonl", "Every event that concerns it, in order. This is its whole history.", _feed),
    file(
        "statement.csv",
        "Every movement up to its closing balance, then its open items.",
        lambda owner: [statement.as_csv(statements.statement(*owner, ReportPeriod()))],
    ),
    file(
        "journal.csv",
        "Its set-offs and redirects, as entries for its own books.",
        lambda owner: [journal.as_csv(journals.entries(*owner, ReportPeriod()))],
    ),
    document(
        "payment-files.json",
        "Its payment files, and which are void or rejected.",
        payment_files.listed,
    ),
    Part(
        "payment-files/",
        "A copy of each, for the record. Don't send these to a bank: they may be paid or void.",
        _payment_files,
    ),
    Part("batches/", "The report of each batch that it sent, and the rows turned away.", _batches),
    document("people.json", "Who can act for it.", lambda w, on, _: people.listed(w, on)),
    document("terms.json", "The version of the operator's terms that it accepted.", _terms),
    lines("webhooks.jsonl", "Its webhooks, without their secrets.", webhooks.search),
    Part("papers/", "Each paper that was issued for its accountant, with its hash.", _papers),
    Part("receipts/", "The signed receipt of each of its operations, by number.", _receipts),
    document(
        "signing-keys.json",
        "The public keys that the ledger's days are sealed with.",
        lambda w, on, _: signing_keys.listed(w, on),
    ),
)

_README = """\
Your data from Commonday

Firm:   {firm}
Ledger: {ledger}
Made:   {made}

This is what the ledger held at that moment, as the firm may see it. A .jsonl file has one JSON
object on each line. Amounts in fields that end in _cents are whole minor units of the ledger's
currency. In a CSV file, text that a spreadsheet could take for a formula has an apostrophe first.

{parts}

Verifying the receipts

You need Commonday installed, but no server and no network. In this folder, for one receipt:

    commonday verify receipts/NUMBER.json --public-key signing-keys.json

For all of them, run this with Commonday's Python:

    import json, pathlib
    from commonday.audit import verify_receipt
    keys = json.loads(pathlib.Path("signing-keys.json").read_text())["public_keys"]
    files = sorted(pathlib.Path("receipts").glob("*.json"))
    false = [file.name for file in files if not verify_receipt(file.read_bytes(), keys).ok]
    print(len(files), "receipts, of which these are false:", false)

These keys came with the receipts, so compare them with keys that the operator gave you in another
way. In a receipt, a hash stands for each part that is another firm's. A receipt marked "interim"
is from a day that was not closed yet. Only the receipts are signed.
"""


def _readme(owner: Owner) -> bytes:
    listing = [
        textwrap.fill(
            part.about, 100, initial_indent=f"{part.name:21} ", subsequent_indent=22 * " "
        )
        for part in PARTS
    ]
    made = timestamp(owner.work.now)
    return _README.format(
        firm=owner.firm, ledger=owner.ledger, made=made, parts="\n".join(listing)
    ).encode()


def _files(owner: Owner) -> Iterator[File]:
    yield "README.txt", [_readme(owner)]
    for part in PARTS:
        yield from part.files(owner)


def archive(work: Work, ledger_id: str, firm: str) -> bytes:
    """Run it in a snapshot, so that the files agree with each other."""
    firm = names.known(work, work.ledger(ledger_id, May.READ), firm)
    # Whoever asks, the use cases answer the firm, so the zip is safe to hand on to it.
    viewer = dataclasses.replace(work.caller, role=Role.FIRM, ledger=ledger_id, firm=firm)
    return to_zip(_files(Owner(Work(work.service, work.db, viewer), ledger_id, firm)), work.now)
