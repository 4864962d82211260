"""The requests that both the API and the console's forms make."""

from typing import Annotated, Literal

from msgspec import UNSET
from msgspec.structs import replace
from pydantic import ConfigDict, Field, StrictBool, field_validator
from pydantic.json_schema import JsonSchemaValue

from commonday.analysis import STUDY_PARTS, questions
from commonday.formats.reading import Options, parse_mapping
from commonday.kernel import settings as stored
from commonday.kernel.access import Role
from commonday.kernel.clearing import policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.events import BooksRedirects, FileFormat, Resolution
from commonday.kernel.firms.register import MandateTerms
from commonday.kernel.invoice import LAST_DAY, day_of
from commonday.kernel.messages import LanguageCode, _
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.refusals import RefusalError
from commonday.kernel.settings import (
    AccountCodes,
    AllocationRule,
    ClearingMode,
    Clock,
    Confirmation,
    Discharge,
    Profile,
    SettingsChange,
    overlaid,
    preset,
)
from commonday.service.invoicing.ingestion import Snapshot
from commonday.web.fields import (
    BasisPoints,
    Body,
    BusinessDays,
    Cents,
    CentsOrZero,
    Date,
    Days,
    Firms,
    Id,
    LedgerId,
    MaxCycle,
    PolicyName,
    StartDate,
    Text,
    Uid,
)


class NewKey(Body):
    role: Role
    ledger: LedgerId | None = None
    firm: Id | None = None
    label: Text = ""


def _state_no_defaults(schema: JsonSchemaValue) -> None:
    for field in schema["properties"].values():
        field.pop("default", None)


def _state_no_preset(schema: JsonSchemaValue) -> None:
    """A generated client would send these defaults, and they would overrule the profile."""
    usual, presets = stored.Settings(), [preset(profile) for profile in Profile]
    for name in usual.__struct_fields__:
        if any(getattr(each, name) != getattr(usual, name) for each in presets):
            schema["properties"][name].pop("default", None)


class Amendment(Body):
    """What is left out keeps another value. A generated client would send a stated default."""

    model_config = ConfigDict(json_schema_extra=_state_no_defaults)


class Policy(Amendment):
    name: PolicyName = "cycle-then-path"
    max_cycle: MaxCycle = 8
    work_limit: int = Field(policy.WORK_LIMIT, ge=1, le=10**12)
    notice_days: int = Field(3, ge=0, le=policy.MAX_NOTICE_DAYS)
    max_legs: int = Field(2, ge=2, le=policy.MAX_LEGS)


class Mandate(Amendment):
    takes_part: StrictBool = True
    accepts_redirects: StrictBool = True
    max_acceleration_days: Days | None = None
    pay_only: Firms | None = None
    never_pay: Firms = []
    paid_only_by: Firms | None = None
    never_paid_by: Firms = []
    max_exposure_cents: CentsOrZero | None = None
    accepts_overdue: StrictBool = False


class Settings(Amendment):
    clock: Clock = Clock.MANUAL
    cutoff: str = Field("18:00", pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")
    timezone: Id = "UTC"
    policy: Policy = Policy()
    grace_days: Days = 0
    clearing: ClearingMode = ClearingMode.SCHEDULE
    default_mandate: Mandate = Mandate()
    confirmation: Confirmation = Confirmation.DEBTOR
    redirect_after_failure: StrictBool = True
    future_days: StrictBool = True
    overdue_set_off: StrictBool = False
    account_codes: AccountCodes = AccountCodes.SHARED
    calendar: Id | None = Field(None, description="`weekdays`, `ECB` or a country's code")
    lead_days: BusinessDays = 0
    min_instruction_cents: CentsOrZero = 0
    new_payee_cost_cents: CentsOrZero = 0
    clearing_days: ClearingDays = Field(
        ClearingDays.DAILY, description="`weekly` clears on Fridays, and `monthly` on the last day"
    )
    four_eyes: StrictBool = Field(False, description="A new bank account needs a second person")
    allocation: AllocationRule = Field(
        AllocationRule.NAMED, description="What money pays that names no debt"
    )
    tolerance_cents: CentsOrZero = Field(
        0, description="A payment that is short or over by no more than this closes its invoice"
    )
    timing_days: Days = Field(
        0, description="How long a difference that later evidence may explain waits for it"
    )
    upload_megabytes: int = Field(
        500, ge=200, le=64_000, strict=True, description="The most memory that one upload may take"
    )
    fresh_days: Days | None = Field(
        None, description="An operation on invoices last shown open longer ago is announced first"
    )
    announce_days: BusinessDays = Field(0, description="From an announcement until it is final")
    stale_days: Days | None = Field(
        None, description="An invoice that nobody has shown open for so long doesn't clear"
    )
    instruction_expiry_days: Days | None = Field(
        None, description="So long after its due date, an unpaid instruction is reversed"
    )
    redirect_in_arrears: StrictBool = Field(
        True, description="Whether a payer with an overdue instruction gets new ones"
    )
    overdue_redirect_days: BusinessDays | None = Field(
        None, description="To pay an instruction that redirects overdue invoices"
    )
    min_operation_cents: CentsOrZero = Field(
        0, description="No smaller set-off is made, unless it closes an invoice"
    )
    compensation_bp_a_year: BasisPoints = Field(0, description="The rate that repays cash days")
    operator_firm: Id | None = Field(None, description="The other side of compensation and fees")
    fee_bp: BasisPoints = Field(0, description="Of the payments that a firm was spared in a month")
    min_fee_cents: CentsOrZero = 0


class NewLedger(Settings):
    model_config = ConfigDict(json_schema_extra=_state_no_preset)

    id: LedgerId
    currency: Id = "EUR"
    start_date: StartDate | None = Field(None, description="Today, if left out")
    discharge: Discharge = Discharge.ON_PERFORMANCE
    profile: Profile = Field(
        Profile.RESEARCH, description="A preset of settings. A setting given beside it wins"
    )

    def choices(self) -> SettingsChange:
        choices, mandate = self.given(SettingsChange), self.default_mandate
        if choices.default_mandate is UNSET:
            return choices
        usual = preset(self.profile).default_mandate
        return replace(choices, default_mandate=overlaid(usual, mandate.given(MandateTerms)))


class NewRun(Body):
    through: Date | None = None


class PostalAddress(Body):
    town: Text
    country: Text = Field(description="Its two letters, or its name")
    street: Text | None = None
    building: Text | None = Field(None, description="The building's number")
    postcode: Text | None = None


class Entry(Amendment):
    name: Text | None = None
    iban: Text | None = None
    bic: Text | None = None
    address: Text | None = Field(None, description="Its postal address, on one line")
    postal_address: PostalAddress | None = Field(None, description="In parts, for payment files")
    aliases: list[Id] = Field([], max_length=100, description="Added to those it has, for good")
    language: LanguageCode | None = Field(
        None, description="Of its invitations and documents, and of its people who chose none."
    )
    books_redirects: BooksRedirects = Field(
        BooksRedirects.WHEN_PAID, description="When its own books take a redirect off the invoice"
    )


class FileOptions(Body):
    debtor: Id | None = Field(None, description="The debtor, where the file names none")
    creditor: Id | None = Field(None, description="The creditor, where the file names none")
    map: list[Text] = Field([], description="`field:Header`, to name a field's column")
    ignore: list[Text] = Field([], description="A column that changes nothing")
    sheet: Text | None = None
    encoding: Text | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    debts: Literal["positive", "negative"] | None = Field(
        None, description="The sign that the file gives to a debt"
    )
    terms: int | None = Field(None, ge=0, le=3650, description="Days to pay, where no date is due")

    def options(self) -> Options:
        plain = self.model_dump(include=set(FileOptions.model_fields) - {"map"})
        return Options(mapping=parse_mapping(self.map), **plain)


class StatementOptions(Body):
    map: list[Text] = Field([], description="`field:Header`, to name a download's column")
    sheet: Text | None = None
    encoding: Text | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    confirm: bool = False

    def options(self) -> Options:
        plain = self.model_dump(include={"sheet", "encoding", "decimal", "dates"})
        return Options(mapping=parse_mapping(self.map), **plain)


class BatchMode(Body):
    mode: Literal["open_items"] | None = Field(
        None, description="The file is all of its sender's open receivables, or payables"
    )
    as_of: StartDate | None = Field(None, description="With `mode`. The open day, if left out")
    confirm: bool = Field(False, description="With `mode`: it is whole, though it closes most")

    def snapshot(self) -> Snapshot | None:
        if not self.mode and (self.as_of or self.confirm):
            raise RefusalError(
                _("as_of and confirm are for a list of open items. Add mode=open_items.").plainly(
                    "A date, and the tick that the list is whole, are only for a list of open "
                    "items."
                )
            )
        return Snapshot(self.as_of, self.confirm) if self.mode else None


class NewPayment(Body):
    payer: Id
    payee: Id
    amount_cents: Cents
    date: Date
    bank_reference: Id = Field(description="With the payer and the payee, the transfer's identity")
    references: list[Uid] = Field(
        [],
        max_length=1000,
        description="Invoices, instructions or a payment file's end-to-end id, in the order to pay",
    )


class NewPaymentFile(Body):
    due_by: Date | None = None
    include_invoices: StrictBool = Field(False, description="What is left of its own invoices too")
    format: FileFormat = FileFormat.V9
    all_schemes: StrictBool = Field(
        False, description="Make a second file at once, if some transfers are SEPA and some are not"
    )
    accounts_as_of: int | None = Field(
        None,
        ge=0,
        lt=2**62,
        description="From GET /payees. Refuses if an account has changed since",
    )

    def wanted(self) -> Wanted:
        last = day_of(self.due_by) if self.due_by else LAST_DAY
        return Wanted(
            due_by=last,
            include_invoices=self.include_invoices,
            format=self.format,
            all_schemes=self.all_schemes,
            accounts_as_of=self.accounts_as_of,
        )


AccountNumber = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9 ./:_-]{0,39}$")]


class PartnerAccounts(Body):
    payable: AccountNumber | None = None
    receivable: AccountNumber | None = None


class Datev(Body):
    consultant: int = Field(ge=1001, le=9_999_999, description="Beraternummer")
    client: int = Field(ge=1, le=99_999, description="Mandantennummer")
    fiscal_year_starts: str = Field(
        "01-01", pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])$", description="MM-DD"
    )


class Chart(Body):
    payables: AccountNumber | None = Field(None, description="For suppliers not in `partners`")
    receivables: AccountNumber | None = Field(None, description="For customers not in `partners`")
    partners: dict[Id, PartnerAccounts] = Field({}, max_length=50_000, description="By firm")
    clearing: AccountNumber | None = Field(None, description="For DATEV. It nets to zero")
    datev: Datev | None = None


class AccountCode(Body):
    code: Id
    partner: Id


class BreakResolution(Body):
    resolution: Resolution
    amount_cents: Cents | None = Field(None, description="The break's own, if left out")
    references: list[Uid] = Field([], max_length=1000, description="With apply: what it pays")


class Objection(Body):
    invoices: list[Uid] = Field(
        [], max_length=1000, description="Their uids or numbers. All of your own, if empty"
    )
    reason: Text | None = None


class Block(Body):
    blocked: StrictBool = True
    reason: Text | None = None
    since: Date | None = Field(None, description="The date of its insolvency")


class Reversal(Body):
    reason: Text | None = None


class BreakResolutions(Body):
    ids: list[Annotated[int, Field(ge=1, lt=2**62)]] = Field(min_length=1, max_length=1000)
    resolution: Resolution


class InvoiceChange(Body):
    action: Literal[
        "confirm",
        "reject",
        "payment",
        "credit_note",
        "cancel",
        "dispute",
        "release",
        "reschedule",
        "write_off",
    ]
    amount_cents: Cents | None = Field(None, description="All that is left, if left out")
    due_date: Date | None = None
    reference: Text | None = None


class NamedInvoiceChange(InvoiceChange):
    uid: Uid


class InstructionChange(Body):
    action: Literal["payment", "finalize", "fail", "recall"]
    amount_cents: Cents | None = Field(None, description="All that is left, if left out")
    returned_cents: Cents | None = Field(None, description="With fail: paid, but it came back")
    reference: Text | None = None


class NamedInstructionChange(InstructionChange):
    id: Id


class Scope(Body):
    start: Date | None = Field(None, alias="from", description="Issued on or after")
    end: Date | None = Field(None, alias="to", description="Issued on or before")
    firms: Firms | None = Field(None, description="Only invoices between these firms")
    component: Id | None = Field(None, description="Only this firm's strongly connected component")


class LpQuestion(Body):
    move_set: Literal["path", "cycle", "mixed"] = "path"
    max_cycle: MaxCycle = 8
    time_limit_seconds: float = Field(300, gt=0, le=86_400)
    scope: Scope | None = None

    def question(self) -> questions.LpQuestion:
        scope = (self.scope or Scope()).given(questions.Scope)
        return self.given(questions.LpQuestion, scope=scope)


class Design(Body):
    parts: list[str] = Field([], description=f"Some of {', '.join(STUDY_PARTS)}; all if empty")
    seed: int = Field(1, ge=0, le=2**32)
    bridge_months: int = Field(2, ge=0, le=11)
    max_cycle: MaxCycle = 8
    samples: int = Field(24, ge=1, le=1000)
    seeds: int = Field(10, ge=1, le=1000)

    @field_validator("parts")
    @classmethod
    def _known(cls, parts: list[str]) -> list[str]:
        if not set(parts) <= set(STUDY_PARTS):
            raise ValueError(f"the parts are {', '.join(STUDY_PARTS)}")
        return parts
