"""The transfers in a payment file, and the ids by which a bank's answer names them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from msgspec import Struct

from commonday.kernel.events import BankAccount, FiledTransfer, PaymentFileIssued
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.merging import lineage

_ID = re.compile(r"CD(\w+)-(\d{1,18})((?:-\d+){0,2})", re.A)


class FileTransfer(FiledTransfer, frozen=True, kw_only=True):
    file: int
    block_id: str
    """A block is the file's transfers of one day and one scheme."""
    end_to_end_id: str

    @property
    def cents(self) -> int:
        return sum(self.amounts.values()) + sum(self.invoices.values())


class PaymentFile(Struct, frozen=True):
    number: int
    message_id: str
    issued: PaymentFileIssued
    transfers: Mapping[str, FileTransfer]
    """By end-to-end id."""


def message_id(nonce: str, file: int) -> str:
    return f"CD{nonce[:10]}-{file}"


@lru_cache(maxsize=1 << 14)
def number_in(name: str, nonce: str) -> int:
    """The file that one of our ids, of a message, a block or a transfer, belongs to, or 0."""
    found = _ID.fullmatch(name)
    return int(found[2]) if found and found[1] == nonce[:10] else 0


def ids_in(text: str, nonce: str) -> list[str]:
    """Ours, in our own spelling. Some banks write them in capitals."""
    if nonce[:10].lower() not in text.lower():
        return []
    return [f"CD{nonce[:10]}{rest}" for rest in _ids(nonce).findall(text)]


@lru_cache
def _ids(nonce: str) -> re.Pattern[str]:
    return re.compile(rf"CD{re.escape(nonce[:10])}(-\d{{1,18}}(?:-\d+){{0,2}})", re.A | re.I)


def numbered(message: str, file: int, transfers: Sequence[FiledTransfer]) -> list[FileTransfer]:
    found, in_block = [], Counter[tuple[str, bool]]()
    for each in transfers:
        in_block[block := (each.day, each.sepa)] += 1
        found.append(
            FileTransfer(
                to=each.to,
                day=each.day,
                text=each.text,
                amounts=each.amounts,
                invoices=each.invoices,
                sepa=each.sepa,
                reference=each.reference,
                file=file,
                block_id=f"{message}-{len(in_block)}",
                end_to_end_id=f"{message}-{len(in_block)}-{in_block[block]}",
            )
        )
    return found


def reference(instruction: InstructionAccount) -> str:
    """The payer's own invoice. The payee finds its own through the instruction."""
    return f"{instruction.sources[0].uid} (instruction {instruction.id})"


def _of_format_1(
    file: PaymentFileIssued, instructions: Iterable[InstructionAccount]
) -> list[FiledTransfer]:
    """Its events don't list their transfers: there is one for each payee and date."""
    groups = defaultdict(list)
    for instruction in sorted(instructions, key=lambda instruction: instruction.id):
        day = max(iso(instruction.due), file.execution_from)
        ids = *instruction.former_payees, instruction.payee  # a later merge changes no file
        groups[day, next(firm for firm in ids if firm in file.accounts)].append(instruction)
    return [
        FiledTransfer(
            to=payee,
            day=day,
            text=", ".join(map(reference, group)),
            amounts={i.id: file.amounts[i.id] for i in group},
        )
        for (day, payee), group in sorted(groups.items())
    ]


def opened(uow: UnitOfWork, number: int, issued: PaymentFileIssued) -> PaymentFile:
    transfers, message = issued.transfers, message_id(uow.nonce, number)
    if not issued.format:
        uow.load(ids=issued.amounts)
        transfers = _of_format_1(issued, map(uow.instruction, issued.amounts))
    found = {t.end_to_end_id: t for t in numbered(message, number, transfers)}
    return PaymentFile(number, message, issued, found)


def file_at(uow: UnitOfWork, number: int) -> PaymentFile | None:
    files: dict[int, PaymentFile | None] = uow.once("payment files", dict)
    if number not in files and 0 < number <= uow.seq:
        event = uow.repository.event(number)
        files[number] = opened(uow, number, event) if isinstance(event, PaymentFileIssued) else None
    return files.get(number)


def find(uow: UnitOfWork, end_to_end_id: str) -> FileTransfer | None:
    number = end_to_end_id and number_in(end_to_end_id, uow.nonce)
    file = number and file_at(uow, number)
    return file.transfers.get(end_to_end_id) if file else None


def parties(uow: UnitOfWork, transfer: FileTransfer) -> tuple[str, str]:
    file = file_at(uow, transfer.file)
    assert file
    return file.issued.firm, lineage(transfer.to, uow.repository.merged())[-1]


def payees_account(uow: UnitOfWork, end_to_end_id: str) -> BankAccount:
    file = file_at(uow, number_in(end_to_end_id, uow.nonce))
    assert file
    return file.issued.accounts[file.transfers[end_to_end_id].to]


def load(uow: UnitOfWork, transfers: Sequence[FileTransfer]) -> None:
    uow.load((u for t in transfers for u in t.invoices), (i for t in transfers for i in t.amounts))


def debts(uow: UnitOfWork, transfer: FileTransfer) -> list[tuple[DebtAccount, int]]:
    """What it pays, as things stand: an invoice that was replaced gives way to its successors."""
    uow.load(transfer.invoices, transfer.amounts)
    orders = [(uow.instructions[name], cents) for name, cents in transfer.amounts.items()]
    return [*orders, *holders(uow, transfer.file, transfer.invoices)]


def holders(
    uow: UnitOfWork, file: int, amounts: Mapping[str, int]
) -> Iterator[tuple[DebtAccount, int]]:
    for uid, cents in amounts.items():
        if successors := uow.invoice(uid).carried.get(file):
            yield from holders(uow, file, {u: min(c, cents) for u, c in successors.items()})
        else:
            yield uow.invoices[uid], cents
