"""The checks on the operator's terms, on changes of bank account, and on leaving."""

from commonday.audit.books import Books, Submission
from commonday.audit.ledger import record
from commonday.audit.registry import checks
from commonday.audit.shapes.joining import (
    Acceptance,
    Declined,
    Departure,
    NewAccount,
    Submitted,
    Terms,
)


@checks("terms.stated", Terms)
def terms(books: Books, event: Terms) -> None:
    books.terms += 1
    if event.version != books.terms:
        books.fail("changes", f"terms {event.version} stand where {books.terms} should")
    for key in ("", str(event.version)):
        books.records["terms.stated", key] = books.seq


@checks("terms.accepted", Acceptance)
def accepted(books: Books, event: Acceptance) -> None:
    if not 0 <= event.version <= books.terms:
        books.fail("changes", f"{event.firm!r} accepts terms that were never stated")
    books.records.pop(("firm.left", event.firm), None)
    record(books, "terms.accepted", event.firm)


@checks("firm.left", Departure)
def left(books: Books, event: Departure) -> None:
    require = books.requirement("mandates", f"departure of {event.firm!r}")
    require(event.by in (None, event.firm), "another firm states it")
    require(not books.limits_of(event.firm).takes_part, "it still takes part")
    record(books, "firm.left", event.firm)


@checks("account.submitted", Submitted)
def submitted(books: Books, event: Submitted) -> None:
    if event.by not in (None, event.firm):
        books.fail("accounts", f"{event.by!r} submits another firm's account")
    books.submitted[event.firm] = Submission(books.seq, (event.iban, event.bic), books.caused_by)
    record(books, "account.submitted", event.firm)


def _answer(books: Books, event: Declined | NewAccount) -> Submission | None:
    """Either ends the wait. Returns the submission that it names."""
    require = books.requirement("accounts", f"account of {event.firm!r}")
    require(event.by in (None, event.firm), "another firm speaks for it")
    waiting = books.submitted.pop(event.firm, None)
    books.records.pop(("account.submitted", event.firm), None)
    named = waiting if waiting and waiting.seq == event.submission else None
    require(named or (not event.submission and type(event) is NewAccount), "no such one waits")
    return named


@checks("account.declined", Declined)
def declined(books: Books, event: Declined) -> None:
    _answer(books, event)
    books.mention(event.firm)


@checks("account.changed", NewAccount)
def changed(books: Books, event: NewAccount) -> None:
    require = books.requirement("accounts", f"account of {event.firm!r}")
    if asked := _answer(books, event):
        require(asked.account == (event.iban, event.bic), "it is not the one that was submitted")
        require(books.caused_by not in (None, asked.caused_by), "one person is both its voices")
    elif books.settings.four_eyes and event.iban:
        first = event.by is None and event.firm not in books.accounts
        require(first, "no second person approved it")
    books.accounts[event.firm] = event.iban, event.bic
    record(books, "account.changed", event.firm)
