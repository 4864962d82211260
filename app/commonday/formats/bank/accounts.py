"""Bank account numbers, checked and written one way."""

from stdnum import bic as bics
from stdnum import iban as ibans
from stdnum.exceptions import InvalidChecksum, InvalidComponent, ValidationError

from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted


def _fault(number: str) -> str | None:
    try:
        ibans.validate(number, check_country=False)
    except InvalidChecksum:
        return _("its check digits don't hold")
    except ValidationError:
        return _("it doesn't have the length and form of any country's")
    try:
        ibans.validate(number)
    except InvalidComponent:
        return None  # the library's list of a country's banks ages
    except ValidationError:
        return _("the account number in it fails its country's own check")
    return None


def iban(number: str | None) -> str | None:
    if number and (fault := _fault(number)):
        raise RefusalError(
            _(
                "{number} is not a valid IBAN: {fault}. Check it against the bank's.",
                number=quoted(number),
                fault=fault,
            )
        )
    return str(ibans.compact(number)) if number else None


def bic(number: str | None) -> str | None:
    if number and not bics.is_valid(number):
        raise RefusalError(
            _("{number} is not a valid BIC. Check it against the bank's.", number=quoted(number))
        )
    return str(bics.compact(number)) if number else None
