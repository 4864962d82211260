"""What pydantic finds wrong with a field, in a person's words."""

from pydantic_core import ErrorDetails

from commonday.kernel.messages import Message, _
from commonday.kernel.words import word


def bad_field(fault: ErrorDetails, label: str = "") -> str:
    """`label` is the field's name on its page."""
    name = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "")
    label = label or word(name[:60].removesuffix("_cents"))
    return _("Check “{field}”: {why}.", field=label, why=_why(fault))


def _why(fault: ErrorDetails) -> str:
    kind, known = fault["type"], fault.get("ctx", {})
    limit = next((str(value) for value in known.values() if not isinstance(value, str)), "")
    if kind == "value_error" and isinstance(said := known["error"].args[0], Message):
        return said
    if kind == "missing" or fault["input"] in ("", None):
        return _("it is missing")
    if kind.startswith(("int_", "float_", "decimal_parsing")):
        return _("give a whole number") if kind.startswith("int_") else _("give a number")
    return {
        "greater_than": _("it must be more than {limit}", limit=limit),
        "greater_than_equal": _("it must be at least {limit}", limit=limit),
        "less_than": _("it must be less than {limit}", limit=limit),
        "less_than_equal": _("it must be at most {limit}", limit=limit),
        "string_too_short": _("it is too short"),
        "string_too_long": _("it may have at most {limit} characters", limit=limit),
        "too_short": _("choose at least {limit}", limit=limit),
        "too_long": _("choose at most {limit}", limit=limit),
        "string_pattern_mismatch": _("it has a character that is not allowed, or the wrong form"),
        "enum": _("choose one from the list"),
        "literal_error": _("choose one from the list"),
    }.get(kind, _("that is not a valid value"))
