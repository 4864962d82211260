"""Create a ledger, and change its rules."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial

from fastapi import Response
from msgspec.structs import replace

from commonday.console import forms
from commonday.console.request_context import Question, RequestContext
from commonday.console.routing import Context, router
from commonday.console.settings.fields import FIELDS, POLICY, SECTIONS, Field, Kind
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS
from commonday.kernel.settings import Profile, Settings, SettingsChange, preset
from commonday.service.ledgers import settings
from commonday.service.ledgers.settings import LedgerView
from commonday.web import bodies

routes = router("/console")


def _text(ctx: RequestContext, rules: Settings | LedgerView, field: Field, currency: str) -> str:
    owner = rules.policy if field.name in POLICY else rules
    value = getattr(rules.default_mandate if field.name == "takes_part" else owner, field.name)
    match field.kind:
        case Kind.SWITCH:
            return "yes" if value else "no"
        case Kind.MONEY:
            return ctx.speech.amount(value, currency)
    return str(value) if value is not None else "none" * (field.name == "calendar")


def _value(ctx: RequestContext, field: Field, text: str, currency: str) -> object:
    match field.kind:
        case Kind.SWITCH:
            return text == "yes"
        case Kind.MONEY:
            return forms.cents(text, currency, ctx.speech, zero=True) or 0
        case Kind.WHOLE | Kind.WHOLE_OR_OFF:
            return forms.whole(text) if text or field.kind is Kind.WHOLE else None
        case Kind.FIRM:
            return ctx.firm(text) or None
    return None if field.name == "calendar" and text.lower() == "none" else text


def _changes(ctx: RequestContext, currency: str) -> tuple[dict[str, str], dict[str, object]]:
    """What was changed as it was typed, and as the API takes it."""
    typed = {name: text.strip() for name, text in forms.changed(ctx.form).items() if name in FIELDS}
    values = {name: _value(ctx, FIELDS[name], text, currency) for name, text in typed.items()}
    policy = {name: values.pop(name) for name in POLICY & values.keys() if values[name] != ""}
    values = {name: value for name, value in values.items() if name not in {*POLICY, "takes_part"}}
    return typed, values | ({"policy": policy} if policy else {})


def _taking_part(
    typed: Mapping[str, str], changes: SettingsChange, default: object
) -> SettingsChange:
    """Of the default mandate, the form has only whether a firm takes part."""
    if "takes_part" not in typed or not isinstance(default, Mandate):
        return changes
    return replace(
        changes, default_mandate=replace(default, takes_part=typed["takes_part"] == "yes")
    )


def _closes_at_once(ctx: RequestContext, after: LedgerView) -> bool:
    return bool(after.next_run and datetime.fromisoformat(after.next_run) <= ctx.service.clock())


def _question(
    ctx: RequestContext, title: str, button: str, rows: list[tuple[Field, str]]
) -> Question:
    return Question(
        title,
        button,
        way_back=_("You can change these again, but a day that has closed stays as it is."),
        template="confirm_settings",
        more={
            "rows": rows,
            "closes_at_once": partial(_closes_at_once, ctx),
            "text": partial(_text, ctx),
        },
    )


@routes.get("/ledgers/{ledger}/settings")
def show_settings(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    was = {name: _text(ctx, ctx.ledger, f, ctx.ledger.currency) for name, f in FIELDS.items()}
    return ctx.page("settings", sections=SECTIONS, was=was)


@routes.post("/ledgers/{ledger}/settings")
def change_settings(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    now = ctx.ledger
    typed, chosen = _changes(ctx, now.currency)
    if not typed:
        return ctx.go("/settings", done="unchanged")
    changes = ctx.checked(bodies.Settings, **chosen).given(SettingsChange)
    rows = [(FIELDS[n], _text(ctx, now, FIELDS[n], now.currency)) for n in typed]
    ask = _question(ctx, _("Change these rules?"), _("Yes, save them"), rows)
    ctx.do(
        settings.change,
        _taking_part(typed, changes, now.default_mandate),
        ask=ask,
        facts=lambda after: (_closes_at_once(ctx, after), rows),
    )
    return ctx.go("/settings", done="saved")


@routes.get("/new")
def new_ledger(ctx: Context, profile: Profile = Profile.LIVE) -> Response:
    ctx.require(May.OPERATE)
    rules = preset(profile)
    was = {name: _text(ctx, rules, field, "EUR") for name, field in FIELDS.items()}
    return ctx.page("settings", sections=SECTIONS, was=was, profile=profile, s=rules)


@routes.post("/new")
def create_ledger(ctx: Context) -> Response:
    """What is left as it was shown is the profile's own, for the ledger's currency."""
    fixed = ctx.pick("id", "currency", "start_date", "discharge", "profile")
    currency = fixed["currency"].upper()
    typed, chosen = _changes(ctx, currency if currency in DECIMALS else "EUR")
    new = ctx.checked(bodies.NewLedger, **fixed, **chosen)
    choices = _taking_part(typed, new.choices(), preset(new.profile).default_mandate)
    ask = None
    if typed.get("clock", preset(new.profile).clock) == "daily" and new.start_date:
        ask = _question(
            ctx, _("Create the ledger {name}?", name=new.id), _("Create the ledger"), []
        )
    given = new.id, new.currency, new.start_date, new.discharge, choices, new.profile
    ctx.chosen = ctx.run(settings.create, *given, ask=ask, facts=partial(_closes_at_once, ctx))
    return ctx.go(done="created")
