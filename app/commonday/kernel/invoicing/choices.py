"""A question about a sender's word, or about a firm, is asked once."""

from collections.abc import Iterable

from msgspec.structs import replace

from commonday.kernel.events import ChoiceRemembered
from commonday.kernel.invoicing.batch import Denial, Reading, reject_row
from commonday.kernel.invoicing.repository import InvoiceRepository
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted


def apply(
    repository: InvoiceRepository, reading: Reading, choices: Iterable[ChoiceRemembered]
) -> None:
    """Take off each row the hold reasons that have been answered, or reject the row."""
    _settle_firms(repository, reading)
    if not (words := {choice.subject: choice.is_debt for choice in choices if not choice.layout}):
        return
    kept = []
    for n, details in enumerate(reading.details):
        said = {d: words.get(d.subject) for d in details.doubts if not d.like}
        if denied := [doubt for doubt, is_debt in said.items() if is_debt is False]:
            message = _(
                "{word} was resolved as not a debt. Leave it out.", word=quoted(denied[0].word)
            )
            reject_row(reading, n, "not_a_debt", message)
            sure, row = replace(denied[0], sure=True), reading.invoices[n]
            reading.denials.append(Denial(row, details, sure, reading.rows[n], reading.files[n]))
            continue
        if said:
            doubts = tuple(doubt for doubt in details.doubts if not said.get(doubt))
            reading.details[n] = replace(details, doubts=doubts)
        kept.append(n)
    reading.keep(kept)


def _settle_firms(repository: InvoiceRepository, reading: Reading) -> None:
    asked = {d.word for about in reading.details for d in about.doubts if d.like}
    answered = repository.told_apart(asked) if asked else ()
    for n, about in enumerate(reading.details) if answered else ():
        doubts = tuple(d for d in about.doubts if not (d.like and d.word in answered))
        reading.details[n] = replace(about, doubts=doubts)
