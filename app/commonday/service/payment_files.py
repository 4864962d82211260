"""Payment files. An instruction goes into one file only, and a file never changes."""

from collections import defaultdict

from commonday.formats.bank import pain001
from commonday.kernel import events as ev
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.refusals import ConflictError, NotFoundError, quoted
from commonday.service import firms as register
from commonday.service.access import May
from commonday.service.core import Json, Work
from commonday.service.operations import sources
from commonday.store import firms, instructions, log


def issue(work: Work, ledger_id: str, firm: str, due_by: str | None = None) -> Json:
    """Put the firm's open instructions that are in no file yet into a new one."""
    writer = work.writer(ledger_id, May.ACT)
    writer.flush()
    ledger, firm = writer.ledger, register.own(work, writer.ledger, firm)
    due = instructions.unfiled(work.db, ledger, firm, due_by or iso(LAST_DAY))
    if not due:
        raise ConflictError(
            "Every open instruction is in a payment file already, or there is none. Fetch an "
            "earlier file again if you need it."
        )
    parties = sorted({firm, *(row.payee for row in due)})
    accounts = {
        name: {"name": entry.name or name, "iban": entry.iban}
        | ({"bic": entry.bic} if entry.bic else {})
        for name, entry in firms.records(work.db, ledger, register.REGISTER, parties).items()
        if entry.iban
    }
    missing = [party for party in parties if party not in accounts]
    amounts = {r.id: r.amount - r.paid - r.reversed - r.claimed for r in due if r.payee in accounts}
    if firm in missing or not amounts:
        lacking = ", ".join(map(quoted, [firm] if firm in missing else missing[:10]))
        raise ConflictError(
            f"No bank account is registered for {lacking}. Ask the operator to add it."
        )
    event = ev.PaymentFileIssued(firm, amounts, accounts, iso(ledger.open_day), work.caller.firm)
    entry = ev.Entry(writer.append(event), writer.at, event)
    return {**_describe(entry), "payees_without_account": missing}


def _describe(entry: ev.Entry) -> Json:
    amounts = entry.event.amounts
    return {
        "id": entry.seq,
        "created_at": entry.at,
        "instructions": sorted(amounts),
        "amount_cents": sum(amounts.values()),
    }


def listed(work: Work, ledger_id: str, firm: str) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    found = firms.payment_files(work.db, ledger, register.own(work, ledger, firm))
    return {"items": [_describe(entry) for entry in found]}


def render(work: Work, ledger_id: str, firm: str, number: int) -> bytes:
    ledger = work.ledger(ledger_id, May.READ)
    firm, found = register.own(work, ledger, firm), log.entries(work.db, ledger, [number])
    file = found[0].event if found else None
    if not isinstance(file, ev.PaymentFileIssued) or file.firm != firm:
        raise NotFoundError(f"There is no payment file {number}. List them to see their ids.")
    rows = instructions.find(work.db, ledger, sorted(file.amounts))
    behind: dict[str, list[str]] = {}
    for entry in log.entries(work.db, ledger, sorted({row.seq for row in rows})):
        behind |= sources(entry.event)
    groups = defaultdict(list)
    for row in rows:
        groups[max(row.due, file.execution_from), row.payee].append(row.id)
    transfers = [
        pain001.Transfer(
            day,
            file.accounts[payee],
            sum(file.amounts[name] for name in names),
            # The payer's own invoice; the payee finds its own through the instruction.
            [f"{behind[name][0]} (instruction {name})" for name in names],
        )
        for (day, payee), names in sorted(groups.items())
    ]
    message_id = f"CD{ledger.nonce[:10]}-{number}"
    return pain001.write(message_id, found[0].at, ledger.currency, file.accounts[firm], transfers)
