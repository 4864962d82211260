"""A firm's payment files, and its bank's answers."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import PAGE, Firm, Visiting, router
from commonday.kernel.access import May
from commonday.kernel.firms.bank_accounts import Novelty
from commonday.kernel.refusals import RefusalError
from commonday.service.bank import bank_statements
from commonday.service.firms import accounts, profiles
from commonday.service.payment_runs import payees, payment_files
from commonday.web import answers, bodies, joining
from commonday.web.answers import download
from commonday.web.fields import Number

routes = router()


@routes.get("/bank")
def bank(visit: Visiting, firm: Firm) -> Response:
    if not firm:
        return visit.page("bank", f=None)
    files = visit.read(payment_files.listed, firm).items
    owed = visit.read(payees.listed, firm, True).items
    changed = [payee for payee in owed if payee.account is Novelty.CHANGED]
    return visit.page("bank", f=visit.read(profiles.get, firm), files=files[::-1], changed=changed)


@routes.post("/bank-account")
def submit_account(visit: Visiting, firm: Firm) -> Response:
    given = visit.checked(joining.NewAccount, **visit.pick("iban", "bic"))
    about = visit.do(accounts.submit, firm, given.iban, given.bic)
    back = "/welcome" if "welcome" in visit.form else "/bank"
    return visit.go(back, firm=firm, done="submitted" if about.waiting_account else "recorded")


@routes.post("/bank-account/{submission}")
def answer_account(visit: Visiting, firm: Firm, submission: Number) -> Response:
    visit.require(May.ACT)
    approved = visit.form.get("answer") == "confirm"
    waiting = visit.read(profiles.get, firm).waiting_account
    if approved and waiting and waiting.id == submission:
        question = f"Is {wording.iban(waiting.iban)} the account of {firm}?"
        consequence = (
            "Other firms will pay to it. Check it first against the bank's own papers, or by a "
            "telephone number that you already have."
        )
        if asking := visit.ask_first(question, consequence, "Yes, approve it"):
            return asking
    visit.do(accounts.answer, firm, submission, approved)
    return visit.go("/bank", firm=firm, done="recorded")


@routes.post("/payment-files")
def issue_payment_file(visit: Visiting, firm: Firm) -> Response:
    visit.require(May.ACT)
    whole_run = visit.form.get("include_invoices") == "yes"
    asked = visit.checked(
        bodies.NewPaymentFile,
        **visit.pick("due_by", "format", "accounts_as_of"),
        include_invoices=whole_run,
    )
    consequence = "What it pays will go into no other file, so that none is paid twice."
    consequence += " Its invoices no longer clear." * whole_run
    owed = visit.read(payees.listed, firm, whole_run)
    if "once" not in visit.form:
        visit.form["accounts_as_of"] = str(owed.as_of)
    unusual = [payee for payee in owed.items if payee.account is not Novelty.KNOWN]
    if asking := visit.ask_first(
        "Make a payment file?", consequence, "Make the file", "confirm_file", payees=unusual
    ):
        return asking
    made = visit.do(payment_files.issue, firm, asked.wanted())
    done = "filed_in_part" if made.payees_without_account else "filed"
    return visit.go("/bank", firm=firm, done=done)


@routes.get("/payment-files/{number}")
def payment_file(visit: Visiting, firm: Firm, number: Number) -> Response:
    content = visit.read(payment_files.render, firm, number).content
    return download(content, answers.XML, f"payments-{number}.xml")


@routes.get("/payment-files/{number}/transfers")
def transfers(visit: Visiting, firm: Firm, number: Number) -> Response:
    return visit.page("transfers", x=visit.read(payment_files.get, firm, number), firm=firm)


@routes.post("/payment-files/{number}")
def void_payment_file(visit: Visiting, firm: Firm, number: Number) -> Response:
    visit.require(May.ACT)
    consequence = (
        "Do this only if the bank will not pay it: it was never sent, or was rejected or recalled. "
        "Its amounts can then go into another file, so a void file that is paid pays twice."
    )
    if asking := visit.ask_first(f"Void payments-{number}.xml?", consequence, "Void the file"):
        return asking
    visit.do(payment_files.void, firm, number)
    return visit.go("/bank", firm=firm, done="voided")


@routes.post("/bank-statements", openapi_extra={"upload": True})
def send_statement(visit: Visiting, firm: Firm) -> Response:
    if not visit.files:
        raise RefusalError("No file was chosen. Go back and choose one.")
    named = [(f"File {n}" * (len(visit.files) > 1), data) for n, data in enumerate(visit.files, 1)]
    report = visit.do(bank_statements.take, firm, named)
    return visit.page("bank_statement", r=report, firm=firm, most=4 * PAGE)


@routes.get("/remittance-advice")
def remittance_advice(visit: Visiting, id: str = "", csv: bool = False) -> Response:
    advice = visit.read(payment_files.remittance_advice, id)
    return answers.advice_as_csv(advice) if csv else visit.page("advice", a=advice)
