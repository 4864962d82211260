"""A payment file never changes, and is at the bank until it is paid, rejected or voided."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.ledger.allocations import identity_of
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.merging import lineage
from commonday.kernel.messages import _
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.payment_runs.file_transfers import FileTransfer, PaymentFile
from commonday.kernel.refusals import ConflictError

# ISO 20022's reasons for a second copy of a message, a block or a transfer.
_DUPLICATE = frozenset({"AM05", "DUPL", "DU01", "DU02", "DU03", "DU04", "DU05"})
_IN_WORDS = re.compile(
    r"\b(dupli(cat(e[ds]?|ion|[aoi])|cad[ao]s?|[kc]at|cates?check|katspr\w{1,7})|dubletten?|"
    r"doublons?|dubbele?|doppelt(e[mnrs]?)?|doppel(te?)?-?(einreich|zahl|verarbeit|buch|auftr|"
    r"ausf|erfass|einlief|anlief|sendung|datei|kontroll|pr(ü|ue?)f|(ü|ue?)berweis)\w{0,20})\b",
    re.I,
)
_ABOUT_A_PARTY = re.compile(r"(AC|BE|RC)[0-9]{2}")


class Status(Struct, frozen=True, kw_only=True):
    """A bank's word on a whole file, a block or a transfer."""

    id: str
    rejected: bool
    codes: tuple[str, ...] = ()
    reason: str = ""
    accepted: bool = False
    made: str = ""
    """The date and time of the report, by the bank's clock."""
    match: ev.PayeeMatch | None = None
    rest: bool = False
    """It is about those transfers of a file or a block that the report doesn't list."""

    @property
    def duplicate(self) -> bool:
        """The bank turns a second copy away, and pays the first. Words may quote a firm's name,
        so a code about an account or a party overrules them."""
        worded = _IN_WORDS.search(self.reason) and not any(map(_ABOUT_A_PARTY.match, self.codes))
        return bool(_DUPLICATE.intersection(self.codes) or worded)


def _held(uow: UnitOfWork, file: PaymentFile) -> list[DebtAccount]:
    """The debts that have the file, unless it is void."""
    uow.load(file.issued.invoices, file.issued.amounts)
    found: list[DebtAccount] = [uow.instructions[name] for name in file.issued.amounts]
    found += [each for each, _ in file_transfers.holders(uow, file.number, file.issued.invoices)]
    return [account for account in found if file.number in account.files]


def _by_kind(amounts: Iterable[tuple[DebtAccount, int]]) -> tuple[dict[str, int], dict[str, int]]:
    """Those on instructions, and those on invoices."""
    orders, invoices = {}, {}
    for account, cents in amounts:
        if isinstance(account, InstructionAccount):
            orders[account.id] = cents
        else:
            invoices[account.uid] = cents
    return orders, invoices


def in_transit(uow: UnitOfWork, file: PaymentFile) -> int:
    return sum(account.files[file.number] for account in _held(uow, file))


def is_awaited(uow: UnitOfWork, file: PaymentFile) -> bool:
    """An instruction stays in its file until the payee confirms what its payer has reported."""
    return any(
        debt.files[file.number] > (debt.claimed if isinstance(debt, InstructionAccount) else 0)
        for debt in _held(uow, file)
    )


def void(uow: UnitOfWork, file: PaymentFile, by: ev.Actor) -> None:
    """The payer's word that the bank won't pay the rest. Saying so again changes nothing."""
    number, held = file.number, _held(uow, file)
    uow.load_legs(account for account in held if isinstance(account, InstructionAccount))
    unsure = {
        s.event
        for a in held
        for allocation in a.allocations.each
        for s in allocation.presumed_files
    }
    unsure |= {s.event for a in held for c in a.correspondence.claims.values() for s in c.files}
    if held and not (in_transit(uow, file) or number in unsure or uow.rejected(number)):
        raise ConflictError(
            _(
                "Payment file {number} is paid. If money came back, reverse that payment instead.",
                number=number,
            )
        )
    if held:
        amounts, invoices = _by_kind((account, account.files[number]) for account in held)
        firm = file.issued.firm
        uow.post(
            ev.PaymentFileVoided(file=number, firm=firm, amounts=amounts, invoices=invoices, by=by)
        )


def reject(
    uow: UnitOfWork, transfer: FileTransfer, reason: str, by: ev.Actor, made: str = ""
) -> None:
    """What it was still to pay is free to clear, or to enter another file."""
    file, rejected = file_transfers.file_at(uow, transfer.file), uow.rejected(transfer.file)
    assert file
    # A debt over the scheme's limit is in several transfers, of which the others still stand.
    others = Counter[tuple[bool, str]]()
    for other in file.transfers.values():
        if (
            other.to == transfer.to
            and other is not transfer
            and other.end_to_end_id not in rejected
        ):
            for account, cents in file_transfers.debts(uow, other):
                others[debt_key(account)] += (
                    0 if account.allocations.under(other.end_to_end_id) else cents
                )
    left = (
        (account, min(cents, account.files.get(file.number, 0) - others[debt_key(account)]))
        for account, cents in file_transfers.debts(uow, transfer)
    )
    amounts, invoices = _by_kind((account, cents) for account, cents in left if cents > 0)
    if transfer.end_to_end_id in rejected and not (amounts or invoices):
        return
    uow.post(
        ev.PaymentFileRejected(
            file=file.number,
            firm=file.issued.firm,
            end_to_end_id=transfer.end_to_end_id,
            amounts=amounts,
            invoices=invoices,
            reason=reason or None,
            made=made,
            by=by,
        )
    )


def unsettled(uow: UnitOfWork, transfers: Iterable[FileTransfer]) -> list[FileTransfer]:
    """Those that are neither rejected, void nor known to be paid."""
    file_transfers.load(uow, found := list(transfers))
    return [
        each
        for each in found
        if each.end_to_end_id not in uow.rejected(each.file)
        and any(
            account.files.get(each.file)
            and not account.allocations.under(each.end_to_end_id)
            and not account.correspondence.claims_under(each.end_to_end_id)
            for account, _ in file_transfers.debts(uow, each)
        )
    ]


def is_paid(uow: UnitOfWork, transfer: FileTransfer) -> bool:
    """By either firm's word."""
    stands = transfer.end_to_end_id not in uow.rejected(transfer.file) and any(
        transfer.file in account.files for account, _ in file_transfers.debts(uow, transfer)
    )
    return stands and not unsettled(uow, [transfer])


def keep_rejections(uow: UnitOfWork, number: int) -> None:
    """A rejected transfer is not at the bank again when a payment that was taken for it goes."""
    for name, said in list(uow.rejected(number).items()):
        if transfer := file_transfers.find(uow, name):
            reject(uow, transfer, said.reason or "", said.by, said.made)


def answered(uow: UnitOfWork, firm: str, status: Status) -> Sequence[FileTransfer]:
    """The firm's transfers that a status is about."""
    name = next(iter(file_transfers.ids_in(status.id, uow.nonce)), "")
    file = file_transfers.file_at(uow, file_transfers.number_in(name, uow.nonce))
    if not file or file.issued.firm != firm:
        return []
    if name in file.transfers:
        return [file.transfers[name]]
    return [t for t in file.transfers.values() if name in (file.message_id, t.block_id)]


def follow_successor(uow: UnitOfWork, invoice: InvoiceAccount) -> None:
    """Or else the invoice that replaces one at the bank would be paid a second time."""
    later = uow.latest(invoice.uid)
    if not later or later.void or later.uid == invoice.uid or later.pair != invoice.pair:
        return
    for number, left in invoice.files.items():
        parts = [uow.invoices[later.uid], *(i for i in uow.instalments(later) if not i.void)]
        parts, to = list({part.uid: part for part in parts}.values()), {}
        for part in parts:
            open_amount = left if part is parts[-1] else max(0, part.free - part.in_transit)
            if cents := min(left, open_amount):
                to[part.uid], left = cents, left - cents
        if to:
            firm = invoice.debtor
            uow.post(ev.PaymentFileCarried(file=number, firm=firm, uid=invoice.uid, to=to))


def changed_accounts(
    uow: UnitOfWork, file: PaymentFile, register: Mapping[str, ev.FirmRegistered]
) -> list[str]:
    """The firms whose IBAN is no longer the one that the file would still use."""
    merged = uow.repository.merged()
    changed = {
        firm: now
        for firm, account in file.issued.accounts.items()
        if not (entry := register.get(now := lineage(firm, merged)[-1]))
        or entry.iban != account.iban
    }
    unpaid = [a.pair for a in _held(uow, file) if a.files[file.number]] if changed else []
    return sorted(set(changed.values()).intersection(firm for pair in unpaid for firm in pair))


def no_longer_owed(uow: UnitOfWork, file: PaymentFile) -> int:
    """How much of what it has yet to pay has been paid otherwise, credited or cancelled since."""
    total = 0
    for debt in _held(uow, file):
        owed = debt.residual if isinstance(debt, InvoiceAccount) else debt.receivable
        total += max(0, debt.files[file.number] - max(0, owed - _sent_otherwise(uow, file, debt)))
    return total


def _sent_otherwise(uow: UnitOfWork, file: PaymentFile, debt: DebtAccount) -> int:
    """What waits for the payee, and the payer's bank has shown under another end-to-end id."""
    total = 0
    for claim in debt.correspondence.claims.values():
        name = identity_of(claim)
        shown = uow.transfer(Identity(*debt.pair, name)).bank_entries if name else ()
        ids = {seen.end_to_end_id for seen in shown if seen.end_to_end_id}
        total += claim.amount_cents if ids and ids.isdisjoint(file.transfers) else 0
    return total
