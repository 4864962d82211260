"""A ledger's settings as a form: each one's words, and how it is written and read."""

from collections.abc import Mapping
from enum import StrEnum

from msgspec import Struct

from commonday.console import wording
from commonday.kernel.messages import _


class Kind(StrEnum):
    TEXT = "text"
    TIME = "time"
    WHOLE = "whole"
    WHOLE_OR_OFF = "whole_or_off"
    MONEY = "money"
    SWITCH = "switch"
    CHOICE = "choice"
    FIRM = "firm"


class Field(Struct, frozen=True):
    name: str
    kind: Kind
    label: str
    hint: str = ""
    options: Mapping[str, str] = {}
    least: int = 0


def _switch(name: str, label: str, yes: str, no: str, hint: str = "") -> Field:
    return Field(name, Kind.SWITCH, label, hint, {"yes": yes, "no": no})


POLICY = {"name", "max_cycle", "notice_days", "max_legs", "work_limit"}
"""The fields that are of the policy."""
_NEAR_DUE = _("For the policies that redirect only near a due date.")
_NEVER = _("Leave it empty for never.")
SECTIONS: list[tuple[str, list[Field]]] = [
    (
        _("How invoices are cleared"),
        [
            Field(
                "name",
                Kind.CHOICE,
                _("Policy"),
                _("The rule that chooses what to clear each day."),
                wording.POLICIES,
            ),
            Field("clearing", Kind.CHOICE, _("Who decides"), options=wording.CLEARING),
            Field(
                "clearing_days",
                Kind.CHOICE,
                _("Days that clear"),
                _("An invoice that falls due between two rounds may never clear."),
                wording.ROUNDS,
            ),
            _switch(
                "takes_part",
                _("A firm's invoices clear"),
                _("Unless it opts out"),
                _("Only once it opts in"),
            ),
            _switch(
                "overdue_set_off",
                _("An overdue invoice"),
                _("May still be set off"),
                _("No longer clears"),
            ),
        ],
    ),
    (
        _("When days close"),
        [
            Field(
                "clock",
                Kind.CHOICE,
                _("Closing"),
                _("By itself, it also closes any days that have already passed."),
                {
                    "manual": _("When an operator closes them"),
                    "daily": _("By itself, each day at the cut-off"),
                },
            ),
            Field("cutoff", Kind.TIME, _("Cut-off time")),
            Field("timezone", Kind.TEXT, _("Time zone"), _("Such as Europe/Berlin.")),
            _switch(
                "future_days",
                _("Days after today"),
                _("An operator may close them"),
                _("Can't be closed"),
                _("A closed day is final."),
            ),
        ],
    ),
    (
        _("Redirected payments"),
        [
            Field(
                "calendar",
                Kind.TEXT,
                _("Business days"),
                _("ECB, weekdays, a country's code such as RO, or none."),
            ),
            Field(
                "lead_days",
                Kind.WHOLE,
                _("Business days to pay"),
                _("An invoice that is due sooner is only set off."),
            ),
            Field(
                "min_instruction_cents",
                Kind.MONEY,
                _("Least redirected payment"),
                _("No firm is told to pay less."),
            ),
            Field("new_payee_cost_cents", Kind.MONEY, _("Least amount for a new payee"), _NEAR_DUE),
            Field("notice_days", Kind.WHOLE, _("Days of notice before the due date"), _NEAR_DUE),
            Field(
                "max_legs",
                Kind.WHOLE,
                _("Most debts in one redirect"),
                _("More than 2 clears more, but involves more firms."),
                least=2,
            ),
            _switch(
                "redirect_after_failure",
                _("After a failed payment, its invoices"),
                _("May be redirected again"),
                _("May only be set off"),
            ),
        ],
    ),
    (
        _("Safeguards"),
        [
            Field(
                "confirmation",
                Kind.CHOICE,
                _("An invoice is redirected on the word of"),
                options={
                    "both": _("Both firms, or an operator"),
                    "debtor": _("Its debtor, or an operator"),
                },
            ),
            Field(
                "account_codes",
                Kind.CHOICE,
                _("A customer's or supplier's code means"),
                options={
                    "per_sender": _("A firm in one firm's books only"),
                    "shared": _("The same firm in all books"),
                },
            ),
            _switch(
                "four_eyes",
                _("A new bank account"),
                _("Needs a second person"),
                _("Counts at once"),
                _("A changed IBAN is how payment fraud is done."),
            ),
        ],
    ),
    (
        _("Accounts between firms"),
        [
            Field(
                "allocation",
                Kind.CHOICE,
                _("Money that names no invoice"),
                _("Either way it lowers what is to be paid."),
                {"named": _("Waits on account"), "oldest_first": _("Pays the oldest")},
            ),
            Field(
                "tolerance_cents",
                Kind.MONEY,
                _("Small difference"),
                _("A payment that is short or over by no more than this closes its invoice."),
            ),
            Field(
                "timing_days",
                Kind.WHOLE,
                _("Days before a difference needs a person"),
                _("Until then it is on hold, and a later report may explain it."),
            ),
        ],
    ),
    (
        _("Firms that pay late or report seldom"),
        [
            Field(
                "fresh_days",
                Kind.WHOLE_OR_OFF,
                _("Announce a clearing if its debtor's list is older than (days)"),
                _NEVER,
            ),
            Field(
                "announce_days",
                Kind.WHOLE,
                _("Business days to object"),
                _("From an announcement until it is final."),
            ),
            Field(
                "stale_days",
                Kind.WHOLE_OR_OFF,
                _("Stop clearing an invoice that no list has had for (days)"),
                _NEVER,
            ),
            Field(
                "instruction_expiry_days",
                Kind.WHOLE_OR_OFF,
                _("Take back an unpaid redirect when it is overdue by (days)"),
                _NEVER,
            ),
            _switch(
                "redirect_in_arrears",
                _("A payer with an overdue redirected payment"),
                _("May get more"),
                _("Gets no more"),
            ),
            Field(
                "overdue_redirect_days",
                Kind.WHOLE_OR_OFF,
                _("Business days to pay a redirected overdue invoice"),
                _("Among firms that accept it. If it is empty, none is redirected."),
            ),
            Field(
                "min_operation_cents",
                Kind.MONEY,
                _("Least set-off"),
                _("A smaller one is made only if it closes an invoice."),
            ),
        ],
    ),
    (
        _("Compensation and fees"),
        [
            Field(
                "operator_firm",
                Kind.FIRM,
                _("The operator's own firm"),
                _("Each month's invoices for these are to and from it."),
            ),
            Field(
                "compensation_bp_a_year",
                Kind.WHOLE,
                _("Compensation, in basis points a year"),
                _(
                    "Firms that get money sooner repay those that get it later. 100 is one per "
                    "cent."
                ),
            ),
            Field(
                "fee_bp",
                Kind.WHOLE,
                _("Fee, in basis points"),
                _("Of the payments that a firm was spared. 100 is one per cent."),
            ),
            Field(
                "min_fee_cents",
                Kind.MONEY,
                _("Least monthly fee"),
                _("Only for a firm that was spared something in that month."),
            ),
        ],
    ),
    (
        _("Limits"),
        [
            Field(
                "grace_days",
                Kind.WHOLE,
                _("Grace days"),
                _("For so long an overdue invoice clears like any other."),
            ),
            Field(
                "max_cycle",
                Kind.WHOLE,
                _("Most firms in a circle"),
                _("The policies that plan every circle have no such limit."),
                least=2,
            ),
            Field(
                "work_limit",
                Kind.WHOLE,
                _("Work limit"),
                _("The most search steps for one day's circles. Raise it if a day says so."),
                least=1,
            ),
            Field(
                "upload_megabytes",
                Kind.WHOLE,
                _("Memory for one upload, in MB"),
                _("A file that needs more is refused. 500 is enough for about 350,000 rows."),
                least=200,
            ),
        ],
    ),
]
FIELDS = {field.name: field for _title, fields in SECTIONS for field in fields}
