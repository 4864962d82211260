"""Words for a ledger's rules, and for who may do what."""

from commonday.kernel.messages import _

POLICIES = {
    "cycle-then-path": _("Cancel circles, then redirect at once"),
    "flow": _("Plan every circle, redirect only near a due date"),
    "deadline": _("Cancel short circles at once, redirect only near a due date"),
    "path": _("Redirect as soon as possible"),
    "cycle": _("Only cancel circles, never redirect"),
    "max-set-off": _("Cancel the most that circles of any length can, never redirect"),
}
DISCHARGE = {
    "on_performance": _("When the redirected payment is made"),
    "instruction_only": _("When the payee confirms that the payment is final"),
    "novation": _("At once: the redirected payment is the new debt"),
}
CLEARING = {
    "schedule": _("The ledger, each day"),
    "consent": _("The firms, by signing each proposal"),
    "both": _("Both"),
}
ROUNDS = {
    "daily": _("Every day"),
    "weekly": _("Each Friday"),
    "monthly": _("The last day of each month"),
}
ROLES = {
    "admin": _("Administrator"),
    "operator": _("Operator"),
    "auditor": _("Auditor"),
    "firm": _("Firm"),
}
STANCES = {
    "all": (
        _("Clear as much as possible"),
        _(
            "Debts that run in a circle are cancelled. We may also be told to pay our supplier's "
            "supplier, sometimes before our own due date, or be paid by our customer's customer."
        ),
    ),
    "never earlier": (
        _("The same, but we never pay early"),
        _("No payment of ours falls due before its invoice would have. A little less clears."),
    ),
    "no redirects": (
        _("We pay, and are paid by, only our own partners"),
        _(
            "Debts that run in a circle are cancelled, and our customer may be told to pay our "
            "supplier in our place."
        ),
    ),
    "none": (_("Nothing, for now"), _("None of our invoices clears. We can still look around.")),
}
JOBS = {
    "run": _("Closing days"),
    "verification": _("Check of every cent"),
    "comparison": _("Policies compared"),
    "lp": _("Best possible result"),
    "optimum": _("Best schedule"),
    "study": _("Study"),
}
