"""Everything that can happen to a ledger. docs/reference/log-format.md is the contract."""

# ruff: noqa: F403 - so that a new event is named in its own file alone
from commonday.kernel.events.announcements import *
from commonday.kernel.events.breaks import *
from commonday.kernel.events.common import *
from commonday.kernel.events.consents import *
from commonday.kernel.events.debts import *
from commonday.kernel.events.firms import *
from commonday.kernel.events.joining import *
from commonday.kernel.events.ledger import *
from commonday.kernel.events.operations import *
from commonday.kernel.events.payments import *
