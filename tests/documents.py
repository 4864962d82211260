"""One invoice of Alder's to Birch, and the documents and payments that follow it."""

from tests.files import ALDER, BIRCH, ISSUED, table, ubl
from tests.site import payment

FACTOR = "<PayeeParty><PartyName><Name>Factor</Name></PartyName></PayeeParty>"
INVOICE, CREDIT, CORRECTED = ubl(11, 100), ubl("C1", 30, 381, [11]), ubl(12, 90, 384, [11])


def parts(*rows):
    lines = (f"11,{BIRCH},{amount},{ISSUED},2025-0{month}-28" for amount, month in rows)
    return "\n".join([table(), *lines])


def pay(ledger, euros, reference="11", bank="T1"):
    paid = payment(BIRCH, ALDER, 100 * euros, bank, reference) | {"date": ISSUED}
    ledger.post("payments", {"payments": [paid]})
