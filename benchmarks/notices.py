"""What people cost a ledger's writer, and how long their digests take."""

import csv
from collections import Counter

from benchmarks.harness import Bench, ingest, row, run, timed
from benchmarks.speed import report
from tests.post import Someone, mail_server
from tests.processes import Server, eventually
from tests.site import Ledger

PEOPLE = 500
_LAST_DAY = "2022-03-31"


def digests(bench: Bench) -> None:
    with (file := bench.file("2022")).open() as rows:
        debtors = Counter(each["debtor"] for each in csv.DictReader(rows))
    firms = {
        f"person{n}@firm.example": firm for n, (firm, _) in enumerate(debtors.most_common(PEOPLE))
    }
    (folder := bench.folder / "notices").mkdir()
    with mail_server() as inbox, Server(folder, SMTP_URL=inbox.url) as server:
        for name in ("warm", "alone", "joined"):
            ingest(server.api, name, file)
        ledger = Ledger(server.url, "joined")
        roster = "Id,Email\n" + "".join(f"{firm},{email}\n" for email, firm in firms.items())
        stored = timed(lambda: ledger.http.post("invitation-lists", content=roster))[0]
        sent = timed(eventually, lambda: len(inbox.got) == PEOPLE, 3600)[0]
        row(f"a list of {PEOPLE} firms", f"{stored:.1f} s", "", f"and {sent:.0f} s to mail them")
        for invitation in ledger.every("invitations"):
            ledger.post(f"invitations/{invitation['id']}/approval")
            Someone(server, email := invitation["email"]).accept(inbox.link(email))
        run(server.api, "warm", _LAST_DAY)
        alone, joined = (timed(run, server.api, name, _LAST_DAY)[0] for name in ("alone", "joined"))
        report(f"a quarter's run with {PEOPLE} people, to one with none", "", [(joined, alone)])
        reached = {
            f
            for each in ledger.every("operations")
            for leg in each["legs"]
            for f in (leg["debtor"], leg["creditor"])
        }
        expected = PEOPLE + len(reached.intersection(firms.values()))
        seconds = timed(eventually, lambda: len(inbox.got) >= expected, 3600)[0]
        row(f"their {expected - PEOPLE} digests", f"{seconds:.0f} s", "", "")
