"""A person's words for the names that the API uses."""

from commonday.kernel.messages import ByAudience, _

AND, OR = _(" and "), _(" or ")
"""Separators, for `Joined`."""
_WORDS = {
    "admin": _("administrator"),
    "operator": _("operator"),
    "auditor": _("auditor"),
    "firm": _("firm"),
    "debtor": _("debtor"),
    "creditor": _("creditor"),
    "payables": _("payables"),
    "receivables": _("receivables"),
    "number": _("invoice number"),
    "uid": _("unique id"),
    "id": _("id"),
    "amount": _("amount"),
    "amount_due": _("amount still due"),
    "amount_cents": _("amount in cents"),
    "balance": _("balance"),
    "paid": _("amount paid"),
    "date": _("date"),
    "issue_date": _("issue date"),
    "due_date": _("due date"),
    "terms": _("payment terms"),
    "status": _("status"),
    "type": _("document type"),
    "currency": _("currency"),
    "text": _("text"),
    "name": _("name"),
    "email": _("e-mail address"),
    "address": _("address"),
    "street": _("street"),
    "building": _("building number"),
    "postcode": _("postcode"),
    "town": _("town"),
    "country": _("country"),
    "iban": "IBAN",
    "bic": "BIC",
    "payment_method": _("payment method"),
    "unknown_payment_method": _("unknown payment method"),
    "column": _("column"),
    "totals": _("totals"),
    "correction": _("correction"),
    "placeholder": _("placeholder"),
    "identity": _("one firm or two"),
    "duplicate": _("possible duplicate"),
    "day-first": _("day first"),
    "month-first": _("month first"),
    "workbook": _("workbook"),
}


def word(name: str, program: str = "") -> str:
    """A program is told the name itself, unless it has always been told something else."""
    return ByAudience(program or f"{name}", _WORDS.get(name) or name.replace("_", " "))
