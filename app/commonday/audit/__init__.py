"""The verifier. It imports no other part, and works from docs/reference/log-format.md."""

from commonday.audit.receipt import verify_receipt
from commonday.audit.replay import verify_log
from commonday.audit.verdict import Verdict

__all__ = ["Verdict", "verify_log", "verify_receipt"]
