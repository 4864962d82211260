"""Why a row may be no open debt, whose word it is, and what is kept to read the next file."""

from enum import StrEnum

from msgspec import Struct

from commonday.kernel import words
from commonday.kernel.messages import ByAudience, Joined, _
from commonday.kernel.refusals import quoted


class Topic(StrEnum):
    STATUS = "status"
    TYPE = "type"
    PAYMENT_METHOD = "payment_method"
    UNKNOWN_METHOD = "unknown_payment_method"
    TERMS = "terms"
    CURRENCY = "currency"
    COLUMN = "column"
    """A column of amounts that was not read."""
    BALANCE = "balance"
    """A balance above the total."""
    AMOUNT = "amount"
    """Another row, which was turned away, says that less is owed."""
    TOTALS = "totals"
    """A document's own figures don't add up."""
    CORRECTION = "correction"
    PLACEHOLDER = "placeholder"
    IDENTITY = "identity"
    DUPLICATE = "duplicate"


class HoldReason(Struct, frozen=True, omit_defaults=True, gc=False):
    topic: Topic
    word: str
    """What the file says: a cell, a header, or the id of a firm or an invoice."""
    sure: bool = False
    """The word is known, and means that the row must not clear."""
    like: str | None = None
    """The firm or the invoice that it may be."""

    @property
    def label(self) -> str:
        topic = words.word(self.topic, self.topic.replace("_", " "))
        label = Joined([topic, self.word], ": ")
        return (
            ByAudience(label, _("figures that don't add up"))
            if self.topic is Topic.TOTALS
            else label
        )

    @property
    def subject(self) -> str:
        """What an answer is remembered under."""
        return f"{self.topic}:{printable(self.word.casefold())[:100]}"


class Sender(Struct, frozen=True, omit_defaults=True, gc=False):
    """An operator's choices for a firm are kept apart from the firm's own, which weigh less."""

    by: str | None = None
    firm: str | None = None
    """Whose books the file is from, if it says."""

    def key(self, subject: str) -> str:
        return f"{self.by or ''}\n{self.firm or ''}\n{subject}"


class NameMatch(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A name that has come with an id, and the firm that the two stand for."""

    name: str
    firm: str
    legal_id: str = ""
    """Beside a VAT number, which the members of a VAT group share."""


class Layout(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """How a sender chose to have files with this header read."""

    header: list[str]
    mapping: dict[str, str] = {}
    ignore: list[str] = []
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    debts: str | None = None
    terms: int | None = None
    given: list[str] = []
    """The parties that an option named beside the mapping."""


def _explained(word: str) -> dict[Topic, str]:
    return {
        Topic.STATUS: _("The status {word} is not one that the reader knows.", word=word).plainly(
            "The status {word} is not one that Commonday knows."
        ),
        Topic.TYPE: _("The reader can't tell whether {word} is an invoice.", word=word).plainly(
            "Commonday can't tell whether {word} is an invoice."
        ),
        Topic.PAYMENT_METHOD: _(
            "Not all of it may be owed by this buyer to this seller: it has {word}.", word=word
        ),
        Topic.UNKNOWN_METHOD: _(
            "The reader can't tell whether the payment method {word} means that the seller "
            "collects it. If so, clearing would pay it twice.",
            word=word,
        ).plainly(
            "Commonday can't tell whether the payment method {word} means that the seller "
            "collects it. If so, clearing would pay it twice."
        ),
        Topic.TERMS: _("Its terms ({word}) don't say how much is due on each date.", word=word),
        Topic.COLUMN: _(
            "The column {word} was not understood, and could change what is owed. To have it "
            "read, send the file again with map=FIELD:COLUMN, as a balance, paid, type or "
            "blocked.",
            word=word,
        ).plainly(
            "The column {word} was not understood, and could change what is owed. To have it "
            "read, upload the file again, and choose what that column is."
        ),
        Topic.BALANCE: _(
            "Its balance under {word} is above its total, or below zero. If that column is no "
            "balance of one invoice, send the file again with ignore=COLUMN.",
            word=word,
        ).plainly(
            "Its balance under {word} is above its total, or below zero. If that column is no "
            "balance of one invoice, upload the file again, and pass that column over."
        ),
        Topic.AMOUNT: _("Another row under its number says that only {word} is owed.", word=word),
        Topic.TOTALS: _("Its figures don't add up: {word}.", word=word).plainly(
            "Its figures in the file don't add up."  # the event has the details in English only
        ),
        Topic.CORRECTION: _(
            "It may correct another invoice, and the ledger can't tell which to replace."
        ),
        Topic.IDENTITY: _(
            "The firm {word} shares its id with one of another name, or nearly so.", word=word
        ),
        Topic.DUPLICATE: _(
            "It looks like another invoice of the same firms, under another number."
        ),
    }


def _denied(word: str) -> dict[Topic, str]:
    return {
        Topic.STATUS: _("A file gives it the status {word}, so it is no open debt.", word=word),
        Topic.TYPE: _("A file gives it the type {word}, so it is no open debt.", word=word),
        Topic.PAYMENT_METHOD: _("A file says that the seller collects it ({word}).", word=word),
        Topic.CURRENCY: _("A file says that its amount is in {word}.", word=word),
        Topic.CORRECTION: _(
            "The corrected invoice {word} replaces it, and could not be taken.", word=word
        ),
        Topic.PLACEHOLDER: _("Its party {word} is a placeholder, and no one firm.", word=word),
    }


def explained(doubt: HoldReason) -> str:
    if not doubt.word:  # it is not the reader's to see
        return _("Another sender's file puts it in doubt ({label}).", label=doubt.label)
    word = printable(doubt.word) if doubt.topic is Topic.TOTALS else quoted(doubt.word)
    return (_denied if doubt.sure else _explained)(word)[doubt.topic]


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))
