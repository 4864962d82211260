"""The checks on firms' names, on what is remembered for a sender, and on a merge."""

from msgspec.structs import replace

from commonday.audit.books import Books, Debt, Promise, Receipt, Row
from commonday.audit.registry import checks
from commonday.audit.shapes.firms import Called, Coded, Merger, Named, Remembered

_OWN_RECORDS = (
    "firm.registered",
    "chart.stated",
    "firm.blocked",
    "firm.advertised",
    "mandate.stated",
    "books redirects at once",
    "account.submitted",
    "account.changed",
    "terms.accepted",
    "firm.left",
)


@checks("firm.named", Named)
def named(books: Books, event: Named) -> None:
    if event.names[0].firm != event.id:
        books.fail("changes", f"the first name of {event.id!r} must stay with that id")
    books.records["firm.named", event.id] = books.seq


@checks("name.stated", Called)
def called(books: Books, event: Called) -> None:
    books.records["name.stated", f"{event.firm}\n{event.by or ''}"] = books.seq


@checks("account_code.stated", Coded)
def coded(books: Books, event: Coded) -> None:
    if event.by not in (None, event.firm):
        books.fail("changes", f"{event.by!r} states another firm's account code")
    books.records["account_code.stated", f"{event.code}@{event.firm}"] = books.seq
    books.mention(event.firm)


@checks("choice.remembered", Remembered)
def remembered(books: Books, event: Remembered) -> None:
    sender = event.sender
    if event.by not in (None, sender.by):
        books.fail("changes", f"{event.by!r} says what another sender's file means")
    key = "choice.remembered", f"{sender.by or ''}\n{sender.firm or ''}\n{event.subject}"
    books.records.pop(key, None)
    if event.is_debt is not None or event.layout is not None:
        books.records[key] = books.seq


def now_called(firm: str, merged: dict[str, str]) -> str:
    for _ in merged:  # no more often, since a database's own list could be a circle
        if firm not in merged:
            break
        firm = merged[firm]
    return firm


@checks("firm.merged", Merger)
def merged(books: Books, event: Merger) -> None:
    goes, stays = event.firm, event.into
    require = books.requirement("changes", f"merge of {goes!r} into {stays!r}")
    if goes == stays or books.merged.keys() & {goes, stays}:
        return require(False, "they are not two firms")
    require(stays in books.blocked or goes not in books.blocked, "its block would lapse")
    require(stays in books.mandates or goes not in books.mandates, "its mandate would lapse")
    require(all(goes not in p.offer.route for p in books.proposals.values()), "it is in a proposal")
    require(all(goes not in n.route for n in books.notices.values()), "it is in an announcement")
    between = f"{goes}\n{stays}", f"{stays}\n{goes}"
    require(not any(map(books.exposure.peek, between)), "one is still to pay the other")
    books.merged[goes] = stays
    books.former_ids.setdefault(stays, []).extend([goes, *books.former_ids.pop(goes, ())])
    for other in list(books.positions):
        for old, new in (((goes, other), (stays, other)), ((other, goes), (other, stays))):
            if cents := books.exposure.peek("\n".join(old)):
                books.expose(*old, -cents)
                books.expose(*new, cents)
    books.owe(goes, stays, books.positions[goes])
    del books.positions[goes]
    for kind in _OWN_RECORDS:
        books.records.pop((kind, goes), None)
    books.blocked.discard(goes)
    books.insolvent.discard(goes)
    books.in_arrears = None
    books.mandates.pop(goes, None)
    books.firm_keys.pop(goes, None)
    books.submitted.pop(goes, None)
    books.accounts.pop(goes, None)
    _rename(books)
    books.mention(stays)
    return None


def _rename(books: Books) -> None:
    def name(firm: str) -> str:
        return now_called(firm, books.merged)

    def debt(each: Debt) -> None:
        each.debtor, each.creditor = name(each.debtor), name(each.creditor)

    def promise(each: Promise) -> None:
        each.payer, each.payee = name(each.payer), name(each.payee)

    def receipt(each: Receipt) -> None:
        each.reporters = [by and name(by) for by in each.reporters]

    books.invoices.revise(debt)
    books.queues.rename(name)
    books.postings.rename(name)
    books.instructions.revise(promise)
    books.receipts.revise(receipt)
    for request in books.requests.values():
        request.by, request.awaits = request.by and name(request.by), name(request.awaits)
    for number, gap in books.breaks.items():
        choices = {how: list(map(name, firms)) for how, firms in gap.choices.items()}
        firms = name(gap.firms[0]), name(gap.firms[1])
        books.breaks[number] = replace(gap, firms=firms, choices=choices)
    for number, row in books.break_rows.items():
        books.break_rows[number] = renamed_row(row, (3, 4), books.merged)


def renamed_row(row: Row, places: tuple[int, ...], merged: dict[str, str]) -> Row:
    return tuple(now_called(str(c), merged) if n in places else c for n, c in enumerate(row))
