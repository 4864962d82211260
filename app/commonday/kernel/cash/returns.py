"""A statement shows that a transfer came back."""

from commonday.kernel import events as ev
from commonday.kernel.cash import payments, statement_entries
from commonday.kernel.ledger.transfer import Identity, way_back
from commonday.kernel.ledger.unit_of_work import Daybook
from commonday.kernel.payment_runs import file_transfers, payment_files

_REASON = "returned by the bank"


def take(book: Daybook, key: Identity, seen: ev.PaymentSeen, news: bool) -> None:
    payment, back = payments.of_transfer(book, key), book.transfer(way_back(key))
    # A person may have settled the money that came back, or have sent the payment anew.
    settled = back.reports and not (back.dismissed or payments.unapplied(book, back) == back.amount)
    again = not news and book.transfer(key).reports[0].anew
    if not (settled or again or payment.reversed):
        if payments.may_reverse(payment, seen.by):
            payments.reverse(book, payment, seen.by, _REASON)
        elif not back.reports:
            _hold_until_the_payer_says(book, back.identity, payment.amount, seen)


def release_file(book: Daybook, key: Identity) -> None:
    """Once the transfer is known to be a file's, and more than its payee says that it came back."""
    known = book.transfer(key)
    voices = [seen.by for seen in known.sightings if seen.returned and seen.by != key.payee]
    for name in (
        sorted(statement_entries.end_to_end_ids(book, known)) if voices and known.reversed else ()
    ):
        first = book.transfer(key._replace(reference=name))  # the bank may have run it twice
        ours = file_transfers.find(book, name)
        if (
            ours
            and file_transfers.parties(book, ours) == key[:2]
            and not any(payments.takings(book, first))
        ):
            payment_files.reject(book, ours, _REASON, voices[0])


def _hold_until_the_payer_says(
    book: Daybook, key: Identity, cents: int, seen: ev.PaymentSeen
) -> None:
    """A payee's word can't enlarge the payer's debt, so it stands as money paid the other way."""
    report = ev.PaymentRecorded(
        payer=key.payer,
        payee=key.payee,
        bank_reference=key.reference,
        amount_cents=cents,
        date=seen.date,
        references=[key.reference],
        by=seen.by,
    )
    payments.record(book, report)
