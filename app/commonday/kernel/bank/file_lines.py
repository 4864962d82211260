"""Which transfers of our own payment files a statement's line is about."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.bank.bank_lines import Line, LineKind
from commonday.kernel.cash import statement_entries
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.payment_runs.file_transfers import FileTransfer

_RECENT_FILES = 100


def with_our_id(uow: UnitOfWork, firm: str, line: Line) -> Line:
    """Some banks give it only in the text."""
    ours = file_transfers.find(uow, line.end_to_end_id)
    if not (ours := ours or _quoted(uow, line.end_to_end_id) or _quoted(uow, line.text)):
        return line
    kind = _kind(file_transfers.parties(uow, ours), ours.cents, firm, line)
    return replace(line, end_to_end_id=ours.end_to_end_id, kind=kind)


def _quoted(uow: UnitOfWork, text: str) -> FileTransfer | None:
    if not (names := text and file_transfers.ids_in(text, uow.nonce)):
        return None
    ours = [found for name in set(names) if (found := file_transfers.find(uow, name))]
    return ours[0] if len(ours) == 1 else None


def _kind(pair: Pair, sent: int, firm: str, line: Line) -> LineKind:
    """Of a line that quotes one of our transfers. Not every bank codes its returns and charges."""
    if line.kind is not LineKind.TRANSFER:
        return line.kind
    against = firm == (pair[0] if line.incoming else pair[1])
    if against and (line.cents == sent or statement_entries.less_a_charge(sent, line.cents)):
        return LineKind.RETURN
    small = not (line.incoming or line.iban) and 10 * line.cents <= sent
    return LineKind.FEE if small else line.kind


def itemised(uow: UnitOfWork, firm: str, line: Line) -> list[Line]:
    """A batch that is exactly a part of one of our files stands for those transfers."""
    if line.kind not in (LineKind.TRANSFER, LineKind.RETURN) or not line.pays:
        return [line]
    if file_transfers.find(uow, line.end_to_end_id):
        return [line]
    ids = file_transfers.ids_in(" ".join((*line.batch_ids, line.text)), uow.nonce)
    if not (ids or line.batch):
        return [line]
    numbers = [file_transfers.number_in(name, uow.nonce) for name in ids]
    if not (ids or line.iban or line.name or line.batch_ids):
        numbers = uow.once(("files", firm), lambda: [*uow.repository.files_of(firm)])
    groups = [
        group
        for number in dict.fromkeys(numbers[-_RECENT_FILES:])
        for group in _groups(uow, firm, number, ids)
        if sum(transfer.cents for transfer in group) == line.cents
    ]
    ranked = [(rank, -n) for n, g in enumerate(groups) if (rank := _rank(uow, g[0], line)) or ids]
    if not ranked:
        return [replace(line, batch_ids=(*line.batch_ids, *ids))]
    group = groups[-max(ranked)[1]]
    return [replace(line, cents=t.cents, end_to_end_id=t.end_to_end_id, text="") for t in group]


def _groups(
    uow: UnitOfWork, firm: str, number: int, ids: Sequence[str]
) -> Iterator[list[FileTransfer]]:
    """What a bank might book in one sum: a block, a day or the file, less what it rejected."""
    file = file_transfers.file_at(uow, number)
    if not file or file.issued.firm != firm:
        return
    meant = [t for t in file.transfers.values() if t.end_to_end_id in ids]
    meant = meant or [t for t in file.transfers.values() if t.block_id in ids]
    groups = defaultdict(list)
    for transfer in meant or file.transfers.values():
        for name in (transfer.block_id, transfer.day, file.message_id):
            groups[name].append(transfer)
    for block in sorted({t.block_id for t in meant}):  # a bank may list only the first
        groups[f"all of {block}"] = [t for t in file.transfers.values() if t.block_id == block]
    for group in groups.values():
        yield group
        yield [t for t in group if t.end_to_end_id not in uow.rejected(number)] or group


def _rank(uow: UnitOfWork, transfer: FileTransfer, line: Line) -> int:
    """Of batches with one sum: the one seen that day already, then one that is still to be paid."""
    known = uow.transfer(Identity(*file_transfers.parties(uow, transfer), transfer.end_to_end_id))
    own = [seen for seen in known.bank_entries if seen.side is ev.Side.PAYABLE]
    returned = line.kind is LineKind.RETURN
    if any((seen.date, seen.returned) == (line.date, returned) for seen in own):
        return 3
    if returned or own:
        return 2 * (returned and len(own) == 1)
    held = any(a.files.get(transfer.file) for a, _ in file_transfers.debts(uow, transfer))
    return 2 if known.reports else int(held)
