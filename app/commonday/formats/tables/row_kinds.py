"""What each row is, by its type, its status and how it is paid."""

from collections.abc import Iterator

from commonday.formats.limits import MAX_ID, MAX_TEXT
from commonday.formats.tables import headers, kinds, statuses, unused_words
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.kinds import Kind
from commonday.formats.tables.statuses import Status
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_RANK = {status: n for n, status in enumerate(Status)}


def read_kinds(columns: Columns) -> list[Kind]:
    """Rows that are no invoice are refused or doubted here, but for credit notes."""
    if "credit_number" in columns.fields and "number" not in columns.fields:
        columns.fields["number"] = columns.fields.pop("credit_number")
        return [Kind.CREDIT_NOTE] * columns.size
    for n, number in (
        enumerate(columns.text("credit_number")) if _has(columns, "credit_number") else ()
    ):
        if number:
            columns.doubts[n].append(HoldReason(Topic.COLUMN, columns.title("credit_number")))
    if "type" not in columns.fields:
        _question_numbers(columns)
        return [Kind.INVOICE] * columns.size
    words = columns.text("type")
    found = each(words, kinds.read_kind)
    sides = columns.fields.keys() & headers.PARTIES
    if headers.meaning(columns.title("type")) == headers.DEBIT_OR_CREDIT and len(sides) == 1:
        found = each(words, lambda word: kinds.read_side(word, "debtor" in sides))
    for n, kind in enumerate(found):
        if kind in (Kind.NO_DEBT, Kind.FACTORED):
            why = _("it is owed to a factor") if kind is Kind.FACTORED else _("it is no debt")
            message = _(
                "Its type is {words}, so {why}. Leave it out.", words=quoted(words[n]), why=why
            )
            columns.deny(n, "not_a_debt", message, HoldReason(Topic.TYPE, words[n], sure=True))
        elif kind is Kind.UNKNOWN and not columns.plain:
            columns.doubts[n].append(HoldReason(Topic.TYPE, words[n]))
    return found


def _has(columns: Columns, field: str) -> bool:
    return field in columns.fields and not columns.plain


def _question_numbers(columns: Columns) -> None:
    if not _has(columns, "number"):
        return
    numbers = columns.text("number", "bad_uid", MAX_ID)
    for n, number in enumerate(numbers) if kinds.ODD_NUMBER.search("\n".join(numbers)) else ():
        if odd := kinds.ODD_NUMBER.match(number):
            columns.doubts[n].append(HoldReason(Topic.TYPE, odd[0]))


def _status_words(columns: Columns) -> Iterator[list[str]]:
    for nth in range(len(columns.fields.get("status", ()))):
        yield columns.text("status", nth=nth)
    for at in [] if columns.plain else unused_words.flag_columns(columns):
        title = headers.folded(columns.table.header[at]).removeprefix("is").strip()
        columns.fields.setdefault("flags", []).append(at)
        yield [title if yes else "" for yes in each(columns.table.columns[at], statuses.yes_or_no)]


def read_statuses(columns: Columns, open_items: bool) -> list[Status]:
    """Of several status columns, the one that most forbids clearing counts."""
    found = [Status.VALIDATED] * columns.size
    for words in _status_words(columns):
        said = each(words, lambda word: statuses.read_status(word, columns.plain))
        for n, status in enumerate(said) if set(said) != {Status.VALIDATED} else ():
            if status is not Status.VALIDATED:
                found[n] = min(found[n], status, key=_RANK.__getitem__)
                _follow(columns, n, status, words[n], open_items)
    for field in ("payment_method", "terms"):
        if _has(columns, field) and not (field == "terms" and columns.table.sources):
            words = each(
                columns.cells(field), lambda cell: " ".join(str(cell or "")[:MAX_TEXT].split())
            )
            asked = field == "payment_method" and not columns.table.sources
            known = each(words, statuses.is_paid_by_buyer)
            for n, collected in enumerate(each(words, statuses.is_collected)):
                if collected and found[n] is not Status.PAID:
                    _follow(columns, n, Status.COLLECTED, words[n][:MAX_ID], open_items)
                elif asked and not known[n] and found[n] is not Status.PAID:
                    columns.doubts[n].append(HoldReason(Topic.UNKNOWN_METHOD, words[n][:MAX_ID]))
    return found


def _follow(columns: Columns, n: int, status: Status, word: str, open_items: bool) -> None:
    if status is Status.CANCELLED and not open_items:
        message = _("It is cancelled. Leave it out; if it is in the ledger, cancel it there.")
        columns.refuse(n, "cancelled", message)
        if not columns.plain:
            columns.deny(n, "cancelled", message, HoldReason(Topic.STATUS, word, sure=True))
    elif status is Status.NO_DEBT:
        message = _("Its status is {word}, so it is no open debt. Leave it out.", word=quoted(word))
        columns.deny(n, "not_a_debt", message, HoldReason(Topic.STATUS, word, sure=True))
    elif status is Status.COLLECTED:
        message = _(
            "The seller collects it ({word}), so clearing would pay it twice. If it is not "
            "collected after all, send it again with another payment method.",
            word=quoted(word),
        )
        columns.deny(n, "collected", message, HoldReason(Topic.PAYMENT_METHOD, word, sure=True))
    elif status is Status.UNKNOWN:
        columns.doubts[n].append(HoldReason(Topic.STATUS, word))
