"""Which of a payer's debts a bank would take, and what each of the others lacks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.payment_runs import bank_details, file_transfers, schemes
from commonday.kernel.payment_runs import structured_references as references
from commonday.kernel.payment_runs.bank_details import Missing
from commonday.kernel.terms import SplitPayment


class Bank(Struct, frozen=True):
    today: Day
    """By the clock, which a ledger's open day may be behind."""
    spelled: Callable[[str], str]
    """Text in the characters that it takes."""
    accounts: Mapping[str, ev.BankAccount]
    """The payer's, and those that it may see."""


class Remittance(Struct, frozen=True):
    """How a transfer names one debt."""

    text: str
    reference: ev.CreditorReference | None = None
    split: SplitPayment | None = None

    @property
    def goes_alone(self) -> bool:
        return bool(self.reference or self.split)


class Taken(Struct, frozen=True):
    item: OpenItem
    remittance: Remittance
    sepa: bool


class LeftOut(Struct, frozen=True, kw_only=True):
    """Debts to one payee that a bank would refuse. They stay open, for a later file."""

    payee: str
    missing: list[Missing]
    message: str
    amount_cents: int
    invoices: list[str]
    instructions: list[str]


Refused = tuple[OpenItem, tuple[Missing, ...]]


def bank(
    today: Day,
    spelled: Callable[[str], str],
    register: Iterable[ev.FirmRegistered],
    names: Mapping[str, str],
) -> Bank:
    paid = (entry for entry in register if entry.iban)
    return Bank(
        today, spelled, {e.firm: bank_details.account(e, names.get(e.firm), spelled) for e in paid}
    )


def sort(
    uow: UnitOfWork, payer: str, items: Sequence[OpenItem], bank: Bank
) -> tuple[list[Taken], list[Refused]]:
    uow.load(uids := [_own_uid(uow, item) for item in items])
    numbers, doubted = uow.numbers([uow.invoices[uid] for uid in uids]), _doubted(uow, payer)
    own, taken, refused = bank.accounts[payer], [], list[Refused]()
    for item, uid in zip(items, uids, strict=True):
        if not (theirs := bank.accounts.get(item.creditor)):
            refused.append((item, (Missing.ACCOUNT,)))
            continue
        said = _remittance(uow, item, uow.invoices[uid], numbers[uid], theirs.iban, bank)
        lacks = [*bank_details.missing(own, theirs)]
        lacks += filter(None, [_unfit(uow.currency, item, said, own.iban, theirs.iban)])
        lacks += [Missing.PAYEE_CHECK] * ((theirs.iban, theirs.name) in doubted)
        if lacks:
            refused.append((item, tuple(lacks)))
        else:
            taken.append(Taken(item, said, schemes.is_sepa(uow.currency, own.iban, theirs.iban)))
    return taken, refused


def _own_uid(uow: UnitOfWork, item: OpenItem) -> str:
    """Of the payer's own invoice. What the payee calls its receivable is not for the payer."""
    return item.name if item.is_invoice else uow.instruction(item.name).sources[0].uid


def _doubted(uow: UnitOfWork, payer: str) -> set[tuple[str, str]]:
    """Each IBAN and name that the payer has yet to hear are one firm's."""
    checks = open_breaks.of_kind(uow, (payer, payer), ev.BreakKind.PAYEE_CHECK)
    return {*filter(None, (mismatch(uow, stated) for stated in checks))}


def mismatch(uow: UnitOfWork, check: ev.BreakStated) -> tuple[str, str] | None:
    """The IBAN and the name, if the bank says that they don't belong together."""
    report = check.difference.report
    if not report or report.match not in (ev.PayeeMatch.NO_MATCH, ev.PayeeMatch.CLOSE_MATCH):
        return None
    account = file_transfers.payees_account(uow, report.transfers[0])
    return account.iban, account.name


def _remittance(
    uow: UnitOfWork, item: OpenItem, invoice: InvoiceAccount, number: str, iban: str, bank: Bank
) -> Remittance:
    asked = uow.payment_reference(invoice) or ""
    roles = (PartyRole.CREDITOR, PartyRole.DEBTOR) if uow.may_have_terms(invoice) else ()
    terms = filter(None, (uow.copy_of(invoice, role).terms for role in roles))
    split = next(filter(None, (each.split_payment for each in terms)), None)
    if quoted := references.quoted_split(asked, invoice.amount):
        split, number = split or quoted[0], quoted[1] or number
    if not item.is_invoice:
        return Remittance(file_transfers.reference(uow.instruction(item.name)), split=split)
    if split:
        return Remittance(bank.spelled(number), split=split)
    return Remittance(asked or number, references.creditor_reference(asked or number, iban))


def _unfit(
    currency: str, item: OpenItem, said: Remittance, own: str, theirs: str
) -> Missing | None:
    if said.split:
        polish = (currency, own[:2], theirs[:2]) == ("PLN", "PL", "PL")
        fits = polish and item.is_invoice and 0 < len(said.text) <= references.MAX_SPLIT_NUMBER
        return None if fits else Missing.SPLIT_PAYMENT
    if not schemes.is_qr_iban(theirs):
        return None
    if not (item.is_invoice and schemes.is_swiss(own) and currency in ("CHF", "EUR")):
        return Missing.ORDINARY_IBAN
    return None if said.reference else Missing.QR_REFERENCE


def left_out(refused: Iterable[Refused]) -> list[LeftOut]:
    groups = defaultdict(list)
    for item, lacks in refused:
        groups[item.creditor, lacks].append(item)
    return [
        LeftOut(
            payee=payee,
            missing=list(lacks),
            message=bank_details.cure(lacks),
            amount_cents=sum(item.pay for item in items),
            invoices=sorted({item.name for item in items if item.is_invoice}),
            instructions=[item.name for item in items if not item.is_invoice],
        )
        for (payee, lacks), items in sorted(groups.items())
    ]
