"""Bank account numbers, checked and written one way."""

from stdnum import bic as bics
from stdnum import iban as ibans

from commonday.kernel.refusals import RefusalError, quoted

_KINDS = {"IBAN": ibans, "BIC": bics}


def _compact(kind: str, number: str | None) -> str | None:
    if number and not _KINDS[kind].is_valid(number):
        raise RefusalError(f"{quoted(number)} is not a valid {kind}. Check it against the bank's.")
    return str(_KINDS[kind].compact(number)) if number else None


def iban(number: str | None) -> str | None:
    return _compact("IBAN", number)


def bic(number: str | None) -> str | None:
    return _compact("BIC", number)
