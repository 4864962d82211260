"""The tour's calls about webhooks."""

from tests.processes import eventually
from tests.site import invoice, ok


def hooks(site, ledger):
    """The site resolves no name, so the one attempt fails without a connection."""
    alder = ledger.firm("Alder")
    new = {"url": "https://erp.alder.example/commonday", "types": ["invoice.recorded"]}
    made = alder.post("webhooks", new)
    path = f"webhooks/{made['id']}"
    alder.send([invoice("1004", "Alder", "Birch", 4200, "2025-01-03")])
    eventually(
        lambda: site.sql("SELECT 1 FROM webhooks WHERE id = %s AND failures > 0", made["id"])
    )
    [delivery] = alder.get(f"{path}/deliveries")["items"]
    alder.post(f"{path}/pause"), alder.get(path), alder.get("webhooks")
    alder.post(f"{path}/deliveries/{delivery['seq']}/resend")
    alder.post(f"{path}/resend", {"from_seq": delivery["seq"]})
    alder.post(f"{path}/secret", {"overlap_seconds": 3600}), alder.post(f"{path}/resume")
    ok(alder.http.delete(path))
