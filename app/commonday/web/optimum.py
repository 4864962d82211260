"""A request for the best schedule of a small scope."""

from pydantic import Field

from commonday.analysis import questions
from commonday.kernel.clearing.payability import MAX_LEAD_DAYS
from commonday.web.bodies import Amendment, Policy, Scope
from commonday.web.fields import CentsOrZero, Id


class OptimumQuestion(Amendment):
    """The rules for instructions, and the policy's settings, are the ledger's unless given."""

    scope: Scope | None = None
    time_limit_seconds: float = Field(300, gt=0, le=86_400, description="300, if left out")
    min_operation_cents: CentsOrZero = Field(0, description="No operation is for less")
    instruction_cost_cents: CentsOrZero = Field(0, description="Charged for each instruction")
    new_payee_cost_cents: CentsOrZero = Field(0, description="Charged for each new payee")
    calendar: Id | None = Field(None, description="`weekdays`, `ECB` or a country's code")
    lead_days: int = Field(0, strict=True, ge=0, le=MAX_LEAD_DAYS)
    min_instruction_cents: CentsOrZero = 0
    policy: Policy = Field(
        Policy(), description="If left out, the ledger's `flow`, or else `deadline`"
    )

    def question(self) -> questions.OptimumQuestion:
        scope = (self.scope or Scope()).given(questions.Scope)
        return self.given(questions.OptimumQuestion, scope=scope)
