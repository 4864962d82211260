"""A firm's bank account, and its payment files."""

from fastapi import Response

from commonday.console import wording
from commonday.console.request_context import Question
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.firms.bank_accounts import Novelty
from commonday.kernel.firms.register import RegisterChange
from commonday.kernel.messages import Joined, _
from commonday.service.firms import accounts, profiles, register
from commonday.service.payment_runs import payees, payment_files
from commonday.service.payment_runs.payment_files import IssuedPaymentFile
from commonday.web import answers, bodies, joining
from commonday.web.answers import download
from commonday.web.fields import Number

routes = router()


@routes.get("/bank")
def bank(ctx: Context, firm: Firm) -> Response:
    if not firm:
        return ctx.page("choose_firm", path="/bank", heading=_("Bank"))
    files = ctx.read(payment_files.listed, firm).items[::-1]
    owed = ctx.read(payees.listed, firm, True)
    return ctx.page(
        "bank",
        f=(about := ctx.read(profiles.get, firm)),
        address=_address_fields(about.postal_address),
        has_redirects=bool(ctx.read(payees.listed, firm, False).to_pay),
        files=files,
        unpaid=ctx.read(payment_files.unpaid, firm, [x.id for x in files if not x.voided]),
        changed=[payee for payee in owed.items if payee.account is Novelty.CHANGED],
        owed=owed,
    )


@routes.post("/postal-address")
def give_address(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.ACT)
    ctx.keep_unchanged(_address_fields(ctx.read(profiles.get, firm).postal_address))
    parts = ctx.pick(*bodies.PostalAddress.model_fields)
    place = ctx.checked(bodies.PostalAddress, **parts) if any(parts.values()) else None
    ctx.do(register.change, firm, bodies.Entry(postal_address=place).given(RegisterChange))
    return ctx.go_back("/bank", "recorded", firm=firm)


def _address_fields(address: object) -> dict[str, str]:
    return {name: getattr(address, name, None) or "" for name in bodies.PostalAddress.model_fields}


@routes.post("/bank-account")
def submit_account(ctx: Context, firm: Firm) -> Response:
    given = ctx.checked(joining.NewAccount, **ctx.pick("iban", "bic"))
    ask = None if ctx.ledger.four_eyes else _about_account(ctx, firm, given.iban, _("Yes, save it"))
    about = ctx.do(accounts.submit, firm, given.iban, given.bic, ask=ask)
    back = "/welcome" if "welcome" in ctx.form else "/bank"
    return ctx.go(back, firm=firm, done="submitted" if about.waiting_account else "recorded")


def _about_account(ctx: Context, firm: str, iban: str, button: str) -> Question:
    name = ctx.name_of(ctx.read(profiles.get, firm).id)
    return Question(
        _("Is {iban} the account of {firm}?", iban=wording.iban(iban), firm=name),
        button,
        _(
            "Other firms will pay to it. Check it first against the bank's own papers, or by a "
            "telephone number that you already have."
        ),
        _("Another account can take its place later, but not in files that are made by then."),
    )


@routes.post("/bank-account/{submission}")
def answer_account(ctx: Context, firm: Firm, submission: Number) -> Response:
    approved, ask = ctx.form.get("answer") == "confirm", None
    waiting = ctx.read(profiles.get, firm).waiting_account
    if approved and waiting and waiting.id == submission:
        ask = _about_account(ctx, firm, waiting.iban, _("Yes, approve it"))
    ctx.do(accounts.answer, firm, submission, approved, ask=ask)
    return ctx.go_back("/bank", "recorded", firm=firm)


def _what_it_pays(made: IssuedPaymentFile) -> object:
    transfers = [each for file in (made, *made.other_files) for each in file.transfers]
    accounts = [(payee.firm, payee.iban) for payee in made.new_accounts]
    return [(each.payee, each.execution_date, each.amount_cents) for each in transfers], accounts


@routes.post("/payment-files")
def issue_payment_file(ctx: Context, firm: Firm) -> Response:
    whole_run = ctx.form.get("include_invoices") == "yes"
    asked = ctx.checked(
        bodies.NewPaymentFile,
        **ctx.pick("due_by", "format"),
        include_invoices=whole_run,
        all_schemes=True,
    )
    once = _("What it pays will go into no other file, so that nothing is paid twice.")
    ask = Question(
        _("Make this payment file?"),
        _("Make the file"),
        Joined([once, _("Its invoices no longer clear.") if whole_run else ""]),
        _("Until you send it to the bank, you can void it."),
        "confirm_file",
    )
    made = ctx.do(payment_files.issue, firm, asked.wanted(), ask=ask, facts=_what_it_pays)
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
    total = ctx.money(ctx.read(payment_files.get, firm, number).amount_cents)
    ask = Question(
        _("Void the file {name}, for {amount}?", name=f"payments-{number}.xml", amount=total),
        _("Void the file"),
        _(
            "Do this only if the bank will not pay it: it was never sent, or was rejected or "
            "recalled. Its amounts can then go into another file, so a void file that is paid "
            "pays twice."
        ),
        _("You can make a new file afterwards."),
    )
    ctx.do(payment_files.void, firm, number, ask=ask)
    return ctx.go("/bank", firm=firm, done="voided")


@routes.get("/remittance-advice")
def remittance_advice(ctx: Context, id: str = "", csv: bool = False) -> Response:
    advice = ctx.read(payment_files.remittance_advice, id.strip())
    return answers.advice_as_csv(advice) if csv else ctx.page("advice", a=advice)
