"""A firm's accounts with its partners, and its own codes for them."""

from typing import Annotated

from fastapi import Query, Response

from commonday.console.request_context import PAGE
from commonday.console.routing import Context, Firm, router
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.service.breaks import partner_accounts
from commonday.service.firms import account_codes
from commonday.web import bodies
from commonday.web.fields import Id, Text

routes = router()


@routes.get("/partners")
def list_partners(
    ctx: Context,
    firm: Firm,
    partner: Text = "",
    differing: bool = False,
    cursor: Annotated[str, Query(pattern=partner_accounts.CURSOR)] = "",
) -> Response:
    found = ctx.read(partner_accounts.listed, firm, ctx.firm(partner), differing, cursor, PAGE)
    return ctx.page("partners", firm=firm, partner=partner, differing=differing, found=found)


@routes.get("/partner")
def show_partner(ctx: Context, firm: Firm, partner: Id) -> Response:
    owes, owed = ctx.read(partner_accounts.both_ways, firm, partner)
    return ctx.page("partner", firm=owes.debtor, partner=owes.creditor, accounts=[owes, owed])


@routes.get("/account-codes")
def list_account_codes(ctx: Context, firm: Firm) -> Response:
    if not firm:
        return ctx.page("choose_firm", path="/account-codes", heading=_("Codes for partners"))
    return ctx.page("account_codes", firm=firm, found=ctx.read(account_codes.listed, firm))


@routes.post("/account-codes")
def state_account_code(ctx: Context, firm: Firm) -> Response:
    ctx.require(May.ACT)
    given = ctx.checked(
        bodies.AccountCode, **ctx.pick("code"), partner=ctx.firm(ctx.form.get("partner", ""))
    )
    ctx.do(account_codes.state, firm, {given.code: given.partner})
    return ctx.go("/account-codes", firm=firm, done="recorded")
