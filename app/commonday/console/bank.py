"""A firm's payment files, and its bank's answers."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.firms.bank_accounts import Novelty
from commonday.kernel.firms.register import RegisterChange
from commonday.service.firms import accounts, profiles, register
from commonday.service.payment_runs import payees, payment_files
from commonday.web import answers, bodies, joining
from commonday.web.answers import download
from commonday.web.fields import Number

routes = router()


@routes.get("/bank")
def bank(ctx: Context, firm: Firm) -> Response:
    if not firm:
        return ctx.page("bank", f=None)
    files = ctx.read(payment_files.listed, firm).items
    owed = ctx.read(payees.listed, firm, True)
    changed = [payee for payee in owed.items if payee.account is Novelty.CHANGED]
    about = ctx.read(profiles.get, firm)
    return ctx.page("bank", f=about, files=files[::-1], changed=changed, left_out=owed.left_out)


@routes.post("/postal-address")
def give_address(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.ACT)
    parts = ctx.pick(*bodies.PostalAddress.model_fields)
    place = ctx.checked(bodies.PostalAddress, **parts) if any(parts.values()) else None
    ctx.do(register.change, firm, bodies.Entry(postal_address=place).given(RegisterChange))
    return ctx.go("/firm" if "back" in ctx.form else "/bank", firm=firm, done="recorded")


@routes.post("/bank-account")
def submit_account(ctx: Context, firm: Firm) -> Response:
    given = ctx.checked(joining.NewAccount, **ctx.pick("iban", "bic"))
    about = ctx.do(accounts.submit, firm, given.iban, given.bic)
    back = "/welcome" if "welcome" in ctx.form else "/bank"
    return ctx.go(back, firm=firm, done="submitted" if about.waiting_account else "recorded")


@routes.post("/bank-account/{submission}")
def answer_account(ctx: Context, firm: Firm, submission: Number) -> Response:
    ctx.require(May.ACT)
    approved = ctx.form.get("answer") == "confirm"
    waiting = ctx.read(profiles.get, firm).waiting_account
    if approved and waiting and waiting.id == submission:
        question = f"Is {wording.iban(waiting.iban)} the account of {firm}?"
        consequence = (
            "Other firms will pay to it. Check it first against the bank's own papers, or by a "
            "telephone number that you already have."
        )
        if asking := ctx.ask_first(question, consequence, "Yes, approve it"):
            return asking
    ctx.do(accounts.answer, firm, submission, approved)
    return ctx.go("/bank", firm=firm, done="recorded")


@routes.post("/payment-files")
def issue_payment_file(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.ACT)
    whole_run = ctx.form.get("include_invoices") == "yes"
    asked = ctx.checked(
        bodies.NewPaymentFile,
        **ctx.pick("due_by", "format", "accounts_as_of"),
        include_invoices=whole_run,
        all_schemes=True,
    )
    consequence = "What it pays will go into no other file, so that none is paid twice."
    consequence += " Its invoices no longer clear." * whole_run
    wanted = asked.wanted()
    owed = ctx.read(payees.listed, firm, whole_run, wanted.due_by, wanted.format)
    if "once" not in ctx.form:
        ctx.form["accounts_as_of"] = str(owed.as_of)
    paid = set(owed.to_pay)
    unusual = [x for x in owed.items if x.account is not Novelty.KNOWN and x.firm in paid]
    if asking := ctx.ask_first(
        "Make a payment file?",
        consequence,
        "Make the file",
        "confirm_file",
        payees=unusual,
        owed=owed,
    ):
        return asking
    made = ctx.do(payment_files.issue, firm, wanted)
    done = "filed_in_part" if made.left_out else "filed"
    return ctx.go("/bank", firm=firm, done="filed_twice" if made.other_files else done)


@routes.get("/payment-files/{number}")
def payment_file(ctx: Context, firm: Firm, number: Number) -> Response:
    content = ctx.read(payment_files.render, firm, number).content
    return download(content, answers.XML, f"payments-{number}.xml")


@routes.get("/payment-files/{number}/transfers")
def transfers(ctx: Context, firm: Firm, number: Number) -> Response:
    return ctx.page("transfers", x=ctx.read(payment_files.get, firm, number), firm=firm)


@routes.post("/payment-files/{number}")
def void_payment_file(ctx: Context, firm: Firm, number: Number) -> Response:
    ctx.require(May.ACT)
    consequence = (
        "Do this only if the bank will not pay it: it was never sent, or was rejected or recalled. "
        "Its amounts can then go into another file, so a void file that is paid pays twice."
    )
    if asking := ctx.ask_first(f"Void payments-{number}.xml?", consequence, "Void the file"):
        return asking
    ctx.do(payment_files.void, firm, number)
    return ctx.go("/bank", firm=firm, done="voided")


@routes.get("/remittance-advice")
def remittance_advice(ctx: Context, id: str = "", csv: bool = False) -> Response:
    advice = ctx.read(payment_files.remittance_advice, id)
    return answers.advice_as_csv(advice) if csv else ctx.page("advice", a=advice)
