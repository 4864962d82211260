"""A bank's report on a payment file that leaves the payer something to decide."""

from commonday.kernel import events as ev
from commonday.kernel.bank import file_statuses
from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, PayeeMatch, Resolution
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.payment_runs import file_transfers, payment_files
from commonday.kernel.refusals import quoted

_ANSWERS = {
    PayeeMatch.NO_MATCH: "says that the account is not in that name",
    PayeeMatch.CLOSE_MATCH: "has the account under a similar name",
    PayeeMatch.NOT_POSSIBLE: "could not check the name",
    PayeeMatch.NOT_ITEMISED: "didn't confirm the name",
}
_THEN = "Then say whether the bank is to pay"


class _OnAFile(Break):
    @property
    def report(self) -> ev.BankReport:
        assert self.about.report
        return self.about.report

    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        """It holds nothing: its transfers are in transit until the payer says that they aren't."""
        if file_statuses.is_moot(uow, self.report):
            open_breaks.close(uow, self.stated)

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        open_breaks.close(uow, self.stated, decision.resolution, by)
        if decision.resolution is Resolution.NOT_PAID:
            named = filter(None, (file_transfers.find(uow, name) for name in self.report.transfers))
            for transfer in payment_files.unsettled(uow, named):
                payment_files.reject(uow, transfer, "The payer says that it was not paid", by)

    def _file(self, reader: Reader) -> str:
        number = file_transfers.number_in(self.report.transfers[0], reader.uow.nonce)
        return f"payments-{number}.xml"

    def _reason(self) -> str:
        return f" ({quoted(self.report.reason)})" if self.report.reason else ""


class PayeeCheck(_OnAFile):
    def payee(self, uow: UnitOfWork) -> str | None:
        """Unless the report doesn't say whose name failed."""
        name, *others = self.report.transfers
        transfer = None if others else file_transfers.find(uow, name)
        return file_transfers.parties(uow, transfer)[1] if transfer else None

    def explain(self, reader: Reader) -> str:
        assert self.report.match
        if len(self.report.transfers) > 1:
            return (
                f"The bank didn't confirm every payee's name in {self._file(reader)}, and its "
                f"report doesn't say which failed{self._reason()}. Look that up at the bank. "
                f"{_THEN} the file."
            )
        account = file_transfers.payees_account(reader.uow, self.report.transfers[0])
        return (
            f"{self._file(reader)} pays {reader.money(self.about.amount_cents)} to "
            f"{quoted(account.name)} at {account.iban}. The payee's bank "
            f"{_ANSWERS[self.report.match]}{self._reason()}. Ask the payee, by a telephone number "
            f"that you already have. An operator can correct its name. {_THEN} the transfer."
        )


class FileRejected(_OnAFile):
    def explain(self, reader: Reader) -> str:
        return (
            f"The bank calls {self._file(reader)} rejected{self._reason()}, but lists only some of "
            f"its transfers. The others come to {reader.money(self.about.amount_cents)}, and count "
            f"as in transit. Look them up at the bank. {_THEN} them."
        )
