"""What a bank's report on a payment file does to the books."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.bank.bank_statements import Reason, Taken
from commonday.kernel.cash import payments
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers, payment_files, schemes
from commonday.kernel.payment_runs.file_transfers import FileTransfer
from commonday.kernel.payment_runs.payment_files import Status


def take(uow: UnitOfWork, firm: str, statuses: Sequence[Status], by: ev.Actor) -> list[Taken]:
    found, listed = list[Taken](), dict[str, bool]()
    answered = [(status, payment_files.answered(uow, firm, status)) for status in statuses]
    uow.load_answers(_subject(t, s) for s, transfers in answered if s.match for t in transfers)
    for entry, (status, transfers) in enumerate(answered, 1):
        if status.rest:
            found += _rest(uow, firm, entry, status, transfers, listed, by)
            continue
        listed |= {transfer.end_to_end_id: status.rejected for transfer in transfers}
        if not transfers:
            found.append(Taken(entry, reason=Reason.NOT_OUR_FILE))
        elif status.match is ev.PayeeMatch.NOT_ITEMISED and len(transfers) > 1:
            found.append(_ask(uow, firm, entry, status, transfers))
        elif status.match:
            found += [_ask(uow, firm, entry, status, [transfer]) for transfer in transfers]
        if status.rejected and not status.duplicate:
            found += _reject(uow, entry, status, transfers, by)
            continue
        why = Reason.SECOND_COPY if status.rejected else Reason.NOT_REJECTED
        for transfer in transfers:
            if claimed := _accepted_after_all(uow, transfer, status):
                found.append(Taken(entry, claimed))
            elif not status.match:
                found.append(Taken(entry, reason=why))
    return found


def _reject(
    uow: UnitOfWork, entry: int, status: Status, transfers: Sequence[FileTransfer], by: ev.Actor
) -> Iterator[Taken]:
    file_transfers.load(uow, transfers)
    for transfer in transfers:
        name = transfer.end_to_end_id
        yield Taken(entry, duplicate=name in uow.rejected(transfer.file), rejected=name)
        payment_files.reject(uow, transfer, status.reason, by, status.made)


def _rest(
    uow: UnitOfWork,
    firm: str,
    entry: int,
    status: Status,
    transfers: Sequence[FileTransfer],
    listed: Mapping[str, bool],
    by: ev.Actor,
) -> Iterable[Taken]:
    """A Swiss bank means all that it calls rejected. Others may mean only the transfers listed, and
    what is freed by mistake is paid twice."""
    rest = payment_files.unsettled(uow, (t for t in transfers if t.end_to_end_id not in listed))
    if not rest or status.duplicate:
        return []
    file = file_transfers.file_at(uow, rest[0].file)
    assert file
    own = file.issued.accounts.keys() - {each.to for each in file.transfers.values()}
    swiss = any(schemes.is_swiss(file.issued.accounts[payer].iban) for payer in own)
    if swiss and all(listed.get(each.end_to_end_id, True) for each in transfers):
        return _reject(uow, entry, replace(status, reason="With the rest of its file"), rest, by)
    return [_ask(uow, firm, entry, replace(status, match=None), rest)]


def _subject(transfer: FileTransfer, status: Status) -> str:
    return f"{transfer.end_to_end_id} {status.match or 'rejected'}"


def is_moot(uow: UnitOfWork, report: ev.BankReport) -> bool:
    """A doubt about one payee outlasts a transfer that is dropped, for the sake of the next."""
    found = [*filter(None, (file_transfers.find(uow, name) for name in report.transfers))]
    if report.match and len(found) == 1:
        return payment_files.is_paid(uow, found[0])
    return not payment_files.unsettled(uow, found)


def _ask(
    uow: UnitOfWork, firm: str, entry: int, status: Status, transfers: Sequence[FileTransfer]
) -> Taken:
    """Only the payer knows what it then did at its bank. The same report asks it once."""
    names, cents = [t.end_to_end_id for t in transfers], sum(t.cents for t in transfers)
    report = ev.BankReport(transfers=names, match=status.match, reason=status.reason)
    about = ev.Difference(
        kind=ev.BreakKind.PAYEE_CHECK if status.match else ev.BreakKind.FILE_REJECTED,
        firms=[firm, firm],
        subject=_subject(transfers[0], status),
        amount_cents=cents,
        ledger_cents=cents,
        stated_cents=cents,
        choices={ev.Resolution.LEDGER_IS_RIGHT: [firm], ev.Resolution.NOT_PAID: [firm]},
        holds=ev.Holds(),
        report=report,
    )
    queried = Taken(entry, queried=names[0], with_others=len(names) > 1)
    for stated in uow.breaks((firm, firm)):
        if stated.difference.subject == about.subject:
            return replace(queried, duplicate=True, asked=stated.id)
    if any(was.kind is about.kind for was, _ in uow.answers(about.subject)):
        return replace(queried, duplicate=True)
    if is_moot(uow, report):
        return Taken(entry, reason=Reason.NOT_REJECTED)
    open_breaks.state(uow, about, None)
    return replace(queried, asked=uow.seq)


def _accepted_after_all(uow: UnitOfWork, transfer: FileTransfer, status: Status) -> Identity | None:
    """A rejected file may be sent again as it is. Until a statement shows it, that is a claim."""
    rejection = uow.rejected(transfer.file).get(transfer.end_to_end_id)
    if not (status.accepted and rejection) or "" < status.made < rejection.made:
        return None
    key = Identity(*file_transfers.parties(uow, transfer), transfer.end_to_end_id)
    if key.payer == key.payee or uow.transfer(key).reports:
        return None
    claim = ev.PaymentRecorded(
        payer=key.payer,
        payee=key.payee,
        bank_reference=key.reference,
        amount_cents=transfer.cents,
        date=transfer.day,
        references=[key.reference],
        by=key.payer,
        from_statement=True,
    )
    return payments.record(uow, claim).identity
