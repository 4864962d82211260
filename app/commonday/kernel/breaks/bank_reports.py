"""A bank's report on a payment file that leaves the payer something to decide."""

from commonday.kernel import events as ev
from commonday.kernel.bank import file_statuses
from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, PayeeMatch, Resolution
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.payment_runs import file_transfers, payment_files
from commonday.kernel.refusals import quoted

_ANSWERS = {
    PayeeMatch.NO_MATCH: _("says that the account is not in that name"),
    PayeeMatch.CLOSE_MATCH: _("has the account under a similar name"),
    PayeeMatch.NOT_POSSIBLE: _("could not check the name"),
    PayeeMatch.NOT_ITEMISED: _("didn't confirm the name"),
}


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
            return _(
                "The bank didn't confirm every payee's name in {file}, and its report doesn't "
                "say which failed{reason}. Look that up at the bank. Then say whether the bank "
                "is to pay the file.",
                file=self._file(reader),
                reason=self._reason(),
            )
        account = file_transfers.payees_account(reader.uow, self.report.transfers[0])
        return _(
            "{file} pays {amount} to {name} at {iban}. The payee's bank {answers}{reason}. Ask "
            "the payee, by a telephone number that you already have. An operator can correct its "
            "name. Then say whether the bank is to pay the transfer.",
            file=self._file(reader),
            amount=reader.money(self.about.amount_cents),
            name=quoted(account.name),
            iban=account.iban,
            answers=_ANSWERS[self.report.match],
            reason=self._reason(),
        )


class FileRejected(_OnAFile):
    def explain(self, reader: Reader) -> str:
        return _(
            "The bank calls {file} rejected{reason}, but lists only some of its transfers. The "
            "others come to {amount}, and count as in transit. Look them up at the bank. Then "
            "say whether the bank is to pay them.",
            file=self._file(reader),
            reason=self._reason(),
            amount=reader.money(self.about.amount_cents),
        )
