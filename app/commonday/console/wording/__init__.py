"""The console's plain words for the API's terms."""

import re

from commonday.console.wording.breaks import BREAKS, ITEMS, resolutions
from commonday.console.wording.checks import CHECKS
from commonday.console.wording.debts import (
    ACCOUNTS,
    KIND_NAMES,
    KINDS,
    REVERSALS,
    STATES,
    STEPS,
    UNDONE,
    operation,
    payment,
)
from commonday.console.wording.files import BANK_FIELDS, FIELDS, IGNORED, KEPT, MODES
from commonday.console.wording.notices import DONE
from commonday.console.wording.rules import (
    CLEARING,
    DISCHARGE,
    JOBS,
    POLICIES,
    ROLES,
    ROUNDS,
    STANCES,
)

__all__ = [
    "ACCOUNTS",
    "BANK_FIELDS",
    "BREAKS",
    "CHECKS",
    "CLEARING",
    "DISCHARGE",
    "DONE",
    "FIELDS",
    "IGNORED",
    "ITEMS",
    "JOBS",
    "KEPT",
    "KINDS",
    "KIND_NAMES",
    "MODES",
    "POLICIES",
    "REVERSALS",
    "ROLES",
    "ROUNDS",
    "STANCES",
    "STATES",
    "STEPS",
    "UNDONE",
    "iban",
    "operation",
    "payment",
    "resolutions",
]


def iban(number: str) -> str:
    return " ".join(re.findall(".{1,4}", number))
