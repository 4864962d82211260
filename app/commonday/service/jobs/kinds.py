"""Each kind of job, with what it is asked and what it gives."""

from datetime import datetime
from typing import TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import asdict

from commonday.analysis.questions import (
    Design,
    LpQuestion,
    LpResult,
    OptimumQuestion,
    OptimumResult,
)
from commonday.service.analysis.results import LedgerComparison, Study
from commonday.service.audit.replay import Replay
from commonday.service.clearing.runs import Period
from commonday.service.ledgers.totals import Summary
from commonday.store.tables.jobs import JobKind, JobStatus, StoredJob


class NoParams(Struct, frozen=True):
    pass


class _Job(Struct, frozen=True, kw_only=True, tag_field="kind"):
    id: str
    ledger: str
    status: JobStatus
    progress: float
    """From 0 to 1."""
    error: str | None
    created_at: datetime
    finished_at: datetime | None

    @property
    def kind(self) -> JobKind:
        return JobKind(str(self.__struct_config__.tag))


class RunJob(_Job, frozen=True, kw_only=True, tag=JobKind.RUN.value):
    params: Period
    result: Summary | None


class VerificationJob(_Job, frozen=True, kw_only=True, tag=JobKind.VERIFICATION.value):
    params: NoParams
    result: Replay | None


class LpJob(_Job, frozen=True, kw_only=True, tag=JobKind.LP.value):
    params: LpQuestion
    result: LpResult | None


class OptimumJob(_Job, frozen=True, kw_only=True, tag=JobKind.OPTIMUM.value):
    params: OptimumQuestion
    result: OptimumResult | None


class ComparisonJob(_Job, frozen=True, kw_only=True, tag=JobKind.COMPARISON.value):
    params: NoParams
    result: LedgerComparison | None


class StudyJob(_Job, frozen=True, kw_only=True, tag=JobKind.STUDY.value):
    params: Design
    result: Study | None


Job = RunJob | VerificationJob | LpJob | ComparisonJob | StudyJob | OptimumJob
J = TypeVar("J", bound=Job)


def typed(job: StoredJob) -> Job:
    found: Job = msgspec.convert(asdict(job) | {"kind": job.kind.value}, Job)
    return found
