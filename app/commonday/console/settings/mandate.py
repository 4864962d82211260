"""How a firm takes part."""

from fastapi import Response

from commonday.console import forms
from commonday.console.request_context import RequestContext
from commonday.console.routing import Context, Firm, router
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.firms.register import MandateTerms, RegisterChange
from commonday.service.firms import mandates, profiles, register
from commonday.web import bodies

routes = router()
_SWITCHES = "takes_part", "accepts_redirects", "accepts_overdue"
_NEVER, _ONLY = ("never_pay", "never_paid_by"), ("pay_only", "paid_only_by")


def _fields(ctx: RequestContext, mandate: Mandate) -> dict[str, str]:
    days, most = mandate.max_acceleration_days, mandate.max_exposure_cents
    return {
        **{name: "on" * getattr(mandate, name) for name in _SWITCHES},
        **{f"limit_{name}": "on" * (getattr(mandate, name) is not None) for name in _ONLY},
        "max_acceleration_days": "" if days is None else str(days),
        "max_exposure": "" if most is None else ctx.speech.amount(most, ctx.ledger.currency),
    }


@routes.get("/mandate")
def show_mandate(ctx: Context, firm: Firm) -> Response:
    about = ctx.read(profiles.get, firm)
    books = {"books_redirects": about.books_redirects.value, "language": about.language or ""}
    return ctx.page("mandate", f=about, was=_fields(ctx, about.mandate), books=books)


def _listed(ctx: RequestContext, mandate: Mandate, name: str) -> list[str]:
    """The form says only whom to add and whom to take off."""
    gone = {firm for field, firm in ctx.form.items() if field.startswith(f"remove_{name}_")}
    added = ctx.firm(ctx.form.get(f"add_{name}", "")), ctx.form.get(f"other_{name}", "").strip()
    return sorted(set(getattr(mandate, name) or ()).difference(gone).union(filter(None, added)))


@routes.post("/mandate")
def state_mandate(ctx: Context, firm: Firm) -> Response:
    now = ctx.read(profiles.get, firm).mandate
    ctx.keep_unchanged(_fields(ctx, now))
    days = ctx.whole("max_acceleration_days")
    terms: dict[str, object] = {
        **{name: bool(ctx.form.get(name)) for name in _SWITCHES},
        **{name: _listed(ctx, now, name) for name in _NEVER},
        "max_acceleration_days": None if days == "" else days,
        "max_exposure_cents": ctx.cents("max_exposure", zero=True),
    }
    for name in _ONLY:  # an empty list allows nobody, and None anybody
        limited = any(ctx.form.get(f"{field}_{name}") for field in ("limit", "add", "other"))
        terms[name] = _listed(ctx, now, name) if limited else None
    mandate = ctx.checked(bodies.Mandate, **terms).given(MandateTerms)
    ctx.do(mandates.state, firm, None if "reset" in ctx.form else mandate)
    return ctx.go("/mandate", firm=firm, done="saved")


@routes.post("/bookkeeping")
def state_bookkeeping(ctx: Context, firm: Firm) -> Response:
    changed = forms.changed(ctx.form)
    given = {n: changed[n] or None for n in ("books_redirects", "language") if n in changed}
    ctx.do(register.change, firm, ctx.checked(bodies.Entry, **given).given(RegisterChange))
    return ctx.go("/mandate", firm=firm, done="recorded")
