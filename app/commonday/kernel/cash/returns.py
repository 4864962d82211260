"""A statement shows that a transfer came back."""

from commonday.kernel import events as ev
from commonday.kernel.cash import payment_lookup, payment_reversals, payments, statement_entries
from commonday.kernel.events import Origin
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers, payment_files

_REASON = "returned by the bank"


def take(uow: UnitOfWork, key: Identity, seen: ev.PaymentSeen, news: bool) -> None:
    payment, back = payment_lookup.of_transfer(uow, key), payment_reversals.coming_back(uow, key)
    # A person may have settled the money that came back, or have sent the payment anew.
    settled = back.reports and not (back.dismissed or payments.unapplied(uow, back) == back.amount)
    again = not news and uow.transfer(key).reports[0].anew
    if not (settled or again or payment.reversed):
        if payment_reversals.may_reverse(payment, seen.by):
            payment_reversals.reverse(uow, payment, seen.by, _REASON)
        elif not back.reports:
            _hold_until_the_payer_says(uow, back.identity, payment.amount, seen)


def release_file(uow: UnitOfWork, key: Identity) -> None:
    """Once the transfer is known to be a file's, and more than its payee says that it came back."""
    if not (known := uow.transfer(key)).reversed:
        return
    reporters = [seen.by for seen in known.bank_entries if seen.returned and seen.by != key.payee]
    for name in sorted(statement_entries.end_to_end_ids(uow, known)) if reporters else ():
        first = uow.transfer(key._replace(reference=name))  # the bank may have run it twice
        ours = file_transfers.find(uow, name)
        if (
            ours
            and file_transfers.parties(uow, ours) == key[:2]
            and not any(payments.allocations(uow, first))
        ):
            payment_files.reject(uow, ours, _REASON, reporters[0])


def _hold_until_the_payer_says(
    uow: UnitOfWork, key: Identity, cents: int, seen: ev.PaymentSeen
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
        origin=Origin.RETURN,
    )
    payments.record(uow, report)
