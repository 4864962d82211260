"""Cut what a firm has to pay into files and transfers that a bank takes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.clearing import business_days
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import withholding
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, _
from commonday.kernel.payment_runs import file_transfers, payment_run, schemes, selection
from commonday.kernel.payment_runs.bank_details import Missing
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.payment_runs.selection import Bank, LeftOut, Taken
from commonday.kernel.payment_runs.structured_references import split_message
from commonday.kernel.refusals import ConflictError, quoted

_NOT_SHOWN = _("A payee's is shown only once it, or an operator, has sent an invoice between you.")


def issue(
    uow: UnitOfWork,
    payer: str,
    owed: tuple[Sequence[str], Sequence[str]],
    wanted: Wanted,
    bank: Bank,
    by: ev.Actor,
) -> tuple[dict[int, ev.PaymentFileIssued], list[LeftOut]]:
    """Files, by their ids, of what the payer still has to pay of these uids and instructions.

    A caller that expects one file gets one, for the scheme that has the oldest debt. A second
    would keep its debts in transit, and never be sent.
    """
    items = payment_run.to_pay(uow, *owed, wanted)
    if payer not in bank.accounts:
        raise ConflictError(_no_account([payer]))
    if schemes.is_qr_iban(bank.accounts[payer].iban):
        raise ConflictError(
            _(
                "The account of {payer} is a QR-IBAN, which only receives. Give its ordinary IBAN.",
                payer=quoted(payer),
            )
        )
    taken, refused = selection.sort(uow, payer, items, bank)
    if not taken:
        raise ConflictError(_nothing_fits(selection.left_out(refused), by))
    oldest = min(taken, key=lambda each: (each.item.due, not each.sepa))
    files: dict[int, ev.PaymentFileIssued] = {}
    for sepa in (oldest.sepa, not oldest.sepa):
        group = [each for each in taken if each.sepa == sepa]
        if files and not wanted.all_schemes:
            refused += [(each.item, (Missing.OWN_FILE,)) for each in group]
        elif group:
            uow.post(file := _file(uow, payer, group, wanted.format, bank, by))
            files[uow.seq] = file
    return files, selection.left_out(refused)


def _no_account(firms: Sequence[str]) -> str:
    lacking = ", ".join(map(quoted, firms[:10]))
    return _(
        "No bank account is registered for {lacking}. The firm or the operator can give it.",
        lacking=lacking,
    )


def _nothing_fits(left: Sequence[LeftOut], by: ev.Actor) -> str:
    unknown = [each.payee for each in left if Missing.ACCOUNT in each.missing]
    said = [_no_account(unknown), _NOT_SHOWN if by else ""] if unknown else []
    others = [each for each in left if Missing.ACCOUNT not in each.missing]
    said += [
        _("A bank would refuse to pay {payee}. {why}", payee=quoted(x.payee), why=x.message)
        for x in others[:3]
    ]
    return Joined(said)


def _file(
    uow: UnitOfWork,
    payer: str,
    debts: Sequence[Taken],
    version: ev.FileFormat,
    bank: Bank,
    by: ev.Actor,
) -> ev.PaymentFileIssued:
    for uid, cents in _by_uid(debts).items():  # its later parts are in the file, each for its day
        invoice = uow.invoices[uid]
        free = invoice.available
        withholding.withhold(uow, invoice, invoice.withheld - cents + free)
    calendars = payment_run.bank_calendars(uow.settings, uow.currency)
    first = business_days.on_or_after(max(uow.today, bank.today), *calendars)
    groups, sepa = defaultdict(list), debts[0].sepa
    for debt in debts:
        day = max(first, business_days.on_or_before(debt.item.due, *calendars))
        alone = debt.item.name if debt.remittance.goes_alone else ""
        groups[iso(day), debt.item.creditor, alone].append(debt)
    parts = [
        (day, part)
        for (day, _, _), group in sorted(groups.items())
        for part in (_cut(group, schemes.MAX_SEPA_CENTS) if sepa else [group])
    ]
    transfers = [
        ev.FiledTransfer(
            to=part[0].item.creditor,
            day=day,
            text="",
            amounts=_by_instruction(part),
            invoices=_by_uid(part),
            sepa=sepa,
            reference=part[0].remittance.reference,
        )
        for day, part in parts
    ]
    message = file_transfers.message_id(uow.nonce, uow.seq + 1)
    named = file_transfers.numbered(message, uow.seq + 1, transfers)
    return ev.PaymentFileIssued(
        firm=payer,
        amounts=_by_instruction(debts),
        invoices=_by_uid(debts),
        accounts=_accounts(payer, {each.to for each in transfers}, version, bank),
        execution_from=iso(first),
        format=version,
        transfers=[
            replace(each, text=_text(part, known.end_to_end_id, bank))
            for each, known, (_, part) in zip(transfers, named, parts, strict=True)
        ],
        by=by,
    )


def _accounts(
    payer: str, payees: Iterable[str], version: ev.FileFormat, bank: Bank
) -> dict[str, ev.BankAccount]:
    own = bank.accounts[payer]
    found = {firm: bank.accounts[firm] for firm in payees}
    abroad = {firm for firm, each in found.items() if schemes.leaves_the_eea(own.iban, each.iban)}
    found[payer] = replace(
        own,  # its bank puts in the name that it has
        name=own.name or bank.spelled(payer)[: schemes.MAX_NAME].rstrip() or "NOTPROVIDED",
        swiss_bank_id=own.iban[4:9].lstrip("0") if schemes.is_swiss(own.iban) else None,
    )
    if version is ev.FileFormat.V3:  # banks differ on the form of an address in it
        needed = abroad and {payer, *abroad}
        found = {f: a if f in needed else replace(a, address=None) for f, a in found.items()}
    return dict(sorted(found.items()))


def _by_instruction(debts: Sequence[Taken]) -> dict[str, int]:
    return {each.item.name: each.item.pay for each in debts if not each.item.is_invoice}


def _by_uid(debts: Sequence[Taken]) -> dict[str, int]:
    found = Counter[str]()
    for item in (each.item for each in debts if each.item.is_invoice):
        found[item.name] += item.pay
    return dict(found)


def _cut(debts: Sequence[Taken], most: int) -> Iterator[list[Taken]]:
    """Only a debt that is itself over the limit is split."""
    part: list[Taken] = []
    room = most
    for debt in debts:
        for start in range(0, debt.item.pay, most):
            if (cents := min(most, debt.item.pay - start)) > room:
                yield part
                part, room = [], most
            part.append(replace(debt, item=replace(debt.item, pay=cents)))
            room -= cents
    yield part


def _text(debts: Sequence[Taken], end_to_end_id: str, bank: Bank) -> str:
    if split := debts[0].remittance.split:
        cents = sum(each.item.pay for each in debts)
        return split_message(split, cents, debts[0].remittance.text, end_to_end_id)
    said = {(not each.item.is_invoice, each.item.name): each.remittance.text for each in debts}
    text = bank.spelled(", ".join(said[key] for key in sorted(said, key=lambda key: key[0])))
    return text if 0 < len(text) <= schemes.MAX_TEXT else f"Advice {end_to_end_id}"
