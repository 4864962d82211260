"""A ledger of generated invoices, loaded, cleared and verified the way any other is."""

from commonday.analysis.generated import csv_lines, generate
from commonday.formats.reading import Options
from commonday.service import audit, ingestion, keys, ledgers, runs
from commonday.service.core import Json, Progress, Service
from commonday.store import ledgers as stored

LEDGER = "demo"


def prepare(service: Service, progress: Progress) -> Json:
    """Safe to repeat: a second start finds the ledger, and goes on from where the first stopped."""
    with service.work() as work:
        if not (ledger := stored.find(work.db, LEDGER, to_write=True)):
            year = work.now.year - 1
            ledgers.create(work, LEDGER, "EUR", f"{year}-01-01", {})
            work.writers[LEDGER].flush()
            file = "".join(csv_lines(generate("small", first_year=year))).encode()
            ingestion.ingest(work, LEDGER, [("generated.csv", file)], Options())
            ledger = work.writers[LEDGER].ledger
    year_end = {"from": ledger.start_date, "through": f"{ledger.start_date[:4]}-12-31"}
    summary = runs.advance(service, LEDGER, year_end, lambda share: progress(0.8 * share))
    verdict = audit.replay(service, LEDGER, {}, lambda share: progress(0.8 + 0.2 * share))
    with service.work() as work:
        for earlier in keys.listed(work)["items"]:
            if (earlier["ledger"], earlier["label"]) == (LEDGER, "demo"):
                keys.revoke(work, earlier["id"])
        key = keys.create(work, "operator", LEDGER, label="demo")
        link = keys.open_session(work, key["id"], one_time=True)
    return {"summary": summary, "verdict": verdict, "key": key["key"], "link": link}
