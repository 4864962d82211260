"""The fields of a form, read as typed values."""

from collections.abc import Mapping
from typing import TypeVar

import msgspec
from pydantic import BaseModel, ValidationError

from commonday.formats.languages import Language
from commonday.formats.limits import Fault
from commonday.formats.tables import amounts
from commonday.kernel import money
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.web.faults import bad_field

Model = TypeVar("Model", bound=BaseModel)


def checked(model: type[Model], /, **values: object) -> Model:
    """Under the API's own rules. A value that is left empty is not given."""
    try:
        return model.model_validate({k: v for k, v in values.items() if v != ""})
    except ValidationError as error:
        raise RefusalError(bad_field(error.errors()[0])) from None


def cents(text: str, currency: str, speech: Language, zero: bool = False) -> int | None:
    """Either mark is taken where it is plain. The reader's language settles 1.234."""
    if not (text := text.strip()):
        return None
    sign, places = (amounts.split_amount(text) or (False, "", ""))[2], money.DECIMALS[currency]
    found = amounts.read_amount(text, places, None, zero)
    if isinstance(found, amounts.Unsettled):
        found = amounts.read_amount(text, places, speech.decimal_mark, zero)
    if isinstance(found, Fault) or (sign and currency not in amounts.currencies_named(sign)):
        raise RefusalError(
            _(
                "That amount can't be read. Write it in {currency} and above zero, like {example}.",
                currency=currency,
                example=speech.amount(123450, currency),
            )
        )
    return found


def whole(text: str) -> int | str:
    """A number if it is one. Anything else is left for `checked` to refuse."""
    text = text.strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 15 else text


def lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def changed(form: Mapping[str, str]) -> dict[str, str]:
    """The fields that differ from what the page showed, which its field `was` has. So an older
    page takes back nothing that someone else has changed since."""
    try:
        was = msgspec.json.decode(form.get("was", "{}"), type=dict[str, str])
    except msgspec.DecodeError:
        raise RefusalError(_("The form is damaged. Reload the page and try again.")) from None
    given = dict.fromkeys(was, "") | dict(form)  # a box that is not ticked is not sent
    return {
        name: value
        for name, value in given.items()
        if name not in was or lines(value) != lines(was[name])
    }


def ticked(form: Mapping[str, str]) -> list[str]:
    """The rows that are ticked, or the one whose own button was pressed."""
    if "only" in form:
        return [form["only"]]
    if not (found := [value for name, value in form.items() if name.startswith("tick_")]):
        raise RefusalError(_("Nothing is ticked. Go back and tick the rows that you mean."))
    return found
