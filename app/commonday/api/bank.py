"""Routes for what goes to a firm's bank, and for what comes back."""

from typing import Annotated, Literal

from fastapi import Query, Response

from commonday.api.calls import Firm, Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.payment_runs.advice import Advice
from commonday.kernel.refusals import Code
from commonday.service.bank import bank_statements
from commonday.service.firms import accounts
from commonday.service.firms.profiles import FirmView, WaitingAccount
from commonday.service.pages import Listing
from commonday.service.payment_runs import payables, payees, payment_files
from commonday.web import answers, bodies, joining
from commonday.web.answers import Answer, download
from commonday.web.fields import Date, Id, Limit, Number, Text

routes = router("Firms")  # a generated client has a module for each tag, and these began there


@routes.get("/payables", openapi_extra=needs(May.READ))
def list_payables(
    call: Reads,
    ledger: str,
    firm: Firm,
    due_by: Date | None = None,
    cursor: Annotated[str | None, Query(pattern=payables.CURSOR)] = None,
    limit: Limit = 100,
) -> Answer[payables.Payables]:
    """The firm's unpaid invoices and instructions, the earliest due first, with what a payment
    file would take of each. Without `due_by`, those due within seven days or overdue."""
    return call.read(payables.listed, ledger, firm, due_by, cursor, limit)


@routes.post("/payment-files", status_code=201, openapi_extra=needs(May.ACT, Code.CONFLICT))
def issue_payment_file(
    call: Writes, ledger: str, firm: Firm, body: bodies.NewPaymentFile | None = None
) -> Answer[payment_files.IssuedPaymentFile]:
    """Takes what is unpaid of its instructions, and neither held nor in an earlier file. What a
    bank would refuse is `left_out`."""
    return call.write(payment_files.issue, ledger, firm, (body or bodies.NewPaymentFile()).wanted())


@routes.get("/payment-files", openapi_extra=needs(May.READ))
def list_payment_files(
    call: Reads, ledger: str, firm: Firm
) -> Answer[Listing[payment_files.PaymentFileView]]:
    """The firm's files, the oldest first."""
    return call.read(payment_files.listed, ledger, firm)


@routes.get("/payment-files/{file}", openapi_extra=needs(May.READ, files=[answers.XML]))
def get_payment_file(call: Reads, ledger: str, firm: Firm, file: Number) -> Response:
    """ISO 20022 pain.001, the same to the byte each time. If it should not go to the bank, the
    header `Commonday-Warning` says `voided`, `account_changed` or `no_longer_owed`."""
    found = call.fetch(payment_files.render, ledger, firm, file)
    answer = download(found.content, answers.XML, f"payments-{file}.xml")
    warnings = {
        "voided": found.about.voided,
        "account_changed": found.about.account_changed,
        "no_longer_owed": found.about.no_longer_owed_cents,
    }
    if warning := next((name for name, holds in warnings.items() if holds), None):
        answer.headers["Commonday-Warning"] = warning
    return answer


@routes.post("/payment-files/{file}/void", openapi_extra=needs(May.ACT, Code.CONFLICT))
def void_payment_file(
    call: Writes, ledger: str, file: Number, firm: Id | None = None
) -> Answer[payment_files.PaymentFileView]:
    """The payer's word that the bank won't pay it. What it had is free to enter another file."""
    return call.write(payment_files.void, ledger, firm, file)


@routes.get(
    "/remittance-advices/{end_to_end_id}",
    response_model=None,
    openapi_extra=needs(May.READ, files=[answers.CSV]),
)
def get_remittance_advice(
    call: Reads, ledger: str, end_to_end_id: str, format: Literal["json", "csv"] = "json"
) -> Answer[Advice] | Response:
    """The invoices that one transfer of a payment file pays, for its payee or its payer."""
    advice = call.fetch(payment_files.remittance_advice, ledger, end_to_end_id)
    return Answer(advice) if format == "json" else answers.advice_as_csv(advice)


@routes.post("/bank-statements", openapi_extra=needs(May.ACT) | {"x-upload": "file"})
def send_bank_statement(
    call: Writes,
    ledger: str,
    firm: Firm,
    map: Annotated[list[Text] | None, Query(description="`field:Header`, for a download")] = None,
    sheet: Text | None = None,
    encoding: Text | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    confirm: bool = False,
) -> Answer[bank_statements.StatementReport]:
    """Send camt.053, camt.054, MT940, CODA, Norma 43, OFX, a CSV or Excel download, or pain.002 as
    the body, or a zip of them. Booked entries between two firms of the ledger become payments, and
    each counts once. Those of a statement that doesn't add up are held, unless you `confirm` it."""
    asked = bodies.StatementOptions(
        map=map or [], sheet=sheet, encoding=encoding, decimal=decimal, dates=dates
    )
    return call.write(bank_statements.take, ledger, firm, call.files, asked.options(), confirm)


@routes.put("/bank-account", openapi_extra=needs(May.ACT))
def submit_bank_account(
    call: Writes, ledger: str, firm: Firm, body: joining.NewAccount
) -> Answer[FirmView]:
    """With `four_eyes`, it is the firm's `waiting_account` until a second person approves it."""
    return call.write(accounts.submit, ledger, firm, body.iban, body.bic)


@routes.post("/bank-account/{submission}/{answer}", openapi_extra=needs(May.ACT))
def answer_bank_account(
    call: Writes, ledger: str, firm: Firm, submission: Number, answer: Literal["confirm", "decline"]
) -> Answer[FirmView]:
    """Any of the firm's people or keys, or an operator, but not the one that submitted it."""
    return call.write(accounts.answer, ledger, firm, submission, answer == "confirm")


@routes.get("/waiting-accounts", openapi_extra=needs(May.READ))
def list_waiting_accounts(call: Reads, ledger: str) -> Answer[Listing[WaitingAccount]]:
    """Bank accounts that wait for a second person. A firm sees only its own."""
    return call.read(accounts.waiting, ledger)


@routes.get("/payees", openapi_extra=needs(May.READ))
def list_payees(
    call: Reads, ledger: str, firm: Firm, include_invoices: bool = False
) -> Answer[payees.Payees]:
    """Whom the firm has to pay, and which accounts are new to it. Look before you make a file."""
    return call.read(payees.listed, ledger, firm, include_invoices)
