"""A firm's own pages, and the operator's pages for firms and keys."""

from fastapi import Response

from commonday.console.request_context import PAGE, Firm, Visit, Visiting, router
from commonday.kernel.access import May
from commonday.kernel.firms.register import MandateTerms, RegisterChange
from commonday.service.access import keys, people
from commonday.service.firms import mandates, profiles, register
from commonday.service.invoicing import merges
from commonday.service.notices import agenda
from commonday.service.reports import statements
from commonday.web import bodies

routes = router()


def firm_home(visit: Visit, firm: str) -> Response:
    about = visit.read(profiles.get, firm)
    own = bool(visit.caller and visit.caller.firm)
    return visit.page(
        "firm",
        f=about,
        g=visit.read(statements.at_a_glance, firm, 10),
        back=visit.read(statements.contingent, firm),
        today=visit.read(agenda.today) if own else None,
    )


@routes.get("/firms")
def list_firms(visit: Visiting, search: str = "", cursor: str = "") -> Response:
    return visit.page(
        "firms", search=search, found=visit.read(profiles.listed, cursor, PAGE, search.strip())
    )


@routes.get("/firm")
def show_firm(visit: Visiting, firm: Firm) -> Response:
    return firm_home(visit, firm)


@routes.post("/firm")
def register_firm(visit: Visiting, firm: Firm) -> Response:
    visit.require(May.OPERATE)
    if "blocked" in visit.form:
        visit.do(mandates.block, firm, visit.form["blocked"] == "yes")
        return visit.go("/firm", firm=firm, done="saved")
    if other := visit.form.get("other"):
        consequence = "Its debts, instructions and keys become this firm's. A merge is for good."
        both = {visit.read(profiles.get, each).id for each in (firm, other)}
        found = visit.read(people.listed).items
        if named := [p.email for p in found if any(role.firm in both for role in p.roles)]:
            consequence += f" These people will see the invoices of both: {', '.join(named)}."
        if asking := visit.ask_first(f"Merge {other} into {firm}?", consequence, "Merge them"):
            return asking
        return visit.go("/firm", firm=visit.do(merges.merge, firm, other).id, done="merged")
    details = {
        name: value or None for name, value in visit.pick("name", "address", "iban", "bic").items()
    }
    entry = visit.checked(
        bodies.Entry, **details, aliases=list(filter(None, visit.pick("alias").values()))
    )
    consequence = (
        "From now on, invoices under that code count as this firm's. An alias is for good."
    )
    if entry.aliases and (
        asking := visit.ask_first(
            f"Make {entry.aliases[0]} an alias of {firm}?", consequence, "Add the alias"
        )
    ):
        return asking
    waits = visit.do(register.change, firm, entry.given(RegisterChange)).waiting_account
    return visit.go("/firm", firm=firm, done="submitted" if waits else "recorded")


@routes.get("/mandate")
def show_mandate(visit: Visiting, firm: Firm) -> Response:
    return visit.page("mandate", f=visit.read(profiles.get, firm))


@routes.post("/mandate")
def state_mandate(visit: Visiting, firm: Firm) -> Response:
    def listed(name: str) -> list[str]:
        return [line.strip() for line in visit.form.get(name, "").splitlines() if line.strip()]

    def only(name: str) -> list[str] | None:
        """An empty list allows nobody, and None anybody."""
        return listed(name) if listed(name) or f"limit_{name}" in visit.form else None

    days = visit.whole("max_acceleration_days")
    terms: dict[str, object] = {
        **{name: name in visit.form for name in ("takes_part", "accepts_redirects")},
        **{name: listed(name) for name in ("never_pay", "never_paid_by")},
        **{name: only(name) for name in ("pay_only", "paid_only_by")},
        "max_acceleration_days": None if days == "" else days,
        "max_exposure_cents": visit.cents("max_exposure", zero=True),
    }
    mandate = (
        None
        if "reset" in visit.form
        else visit.checked(bodies.Mandate, **terms).given(MandateTerms)
    )
    visit.do(mandates.state, firm, mandate)
    return visit.go("/mandate", firm=firm, done="saved")


@routes.post("/bookkeeping")
def state_bookkeeping(visit: Visiting, firm: Firm) -> Response:
    entry = visit.checked(bodies.Entry, **visit.pick("books_redirects"))
    visit.do(register.change, firm, entry.given(RegisterChange))
    return visit.go("/mandate", firm=firm, done="recorded")


def _keys_page(visit: Visit, made: keys.IssuedKey | None = None) -> Response:
    found = visit.fetch(keys.listed).items
    return visit.page(
        "keys", made=made, keys=[k for k in found if k.ledger in (None, visit.ledger.id)]
    )


@routes.get("/keys")
def list_keys(visit: Visiting) -> Response:
    return _keys_page(visit)


@routes.post("/keys")
def create_key(visit: Visiting) -> Response:
    key = visit.checked(bodies.NewKey, **visit.pick("role", "firm", "label"))
    return _keys_page(visit, visit.run(keys.create, key.role, visit.ledger.id, key.firm, key.label))


@routes.post("/keys/{key_id}")
def revoke_key(visit: Visiting, key_id: str) -> Response:
    visit.require(May.OPERATE)
    consequence = "Whoever uses it is signed out at once, and it can't be used again."
    if asking := visit.ask_first("Revoke this key?", consequence, "Revoke it"):
        return asking
    visit.run(keys.revoke, key_id)
    return visit.go("/keys", done="revoked")
