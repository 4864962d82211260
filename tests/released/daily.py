"""What format 2 added to the history: a live ledger's first weeks, and a ledger that was closed.

Much is left open at the end, a break of each kind among it, so that there is something to go on
with. Alder and five others owe Birch, which owes Cedar. Ivy, Larch and Yarrow only sell.
"""

import json
from contextlib import contextmanager
from datetime import date, timedelta
from urllib.parse import quote

from tests.banks import Entry, camt, iban, iban_of, mt940, pain002, read_pain001
from tests.files import ubl
from tests.parties import Party
from tests.post import Someone
from tests.released import history
from tests.site import TRIANGLE, Ledger, create_ledger, invoice, ok

PAYERS = ["Alder", "Dogwood", "Elm", "Fir", "Gum", "Hazel"]
FIRMS = [*PAYERS, "Birch", "Cedar", "Ivy", "Larch"]
STAFF = {"an operator": "operator", "an auditor": "auditor"}
MAPLE, OAK = "DE111111117", "DE222222220"  # the seller and the buyer of `ubl`
ISSUED, SOON, LATER = "2025-01-02", "2025-01-14", "2025-02-14"
LAST_DAY = "2025-01-20"
SALES_BACK = [("Ivy", "Alder"), ("Larch", "Gum"), ("Cedar", "Hazel")]


def rows(*lines, more="", party="Customer", issued=ISSUED, due=LATER):
    """Each line is a number, a firm and an amount, and then the cells of the `more` columns."""
    header = f"Invoice no,{party},Total{more and ','}{more},Invoice date,Due date"
    return "\n".join([header, *(f"{line},{issued},{due}" for line in lines)]).encode()


class Office:
    """The ledger `daily` as each of its users reaches it, and the day that it is there."""

    def __init__(self, url, keys, set_clock, today):
        self.url, self.set_clock, self.today = url, set_clock, today
        self.ledger = Ledger(url, "daily")
        self.of = {None: self.ledger} | {who: Ledger(url, "daily", k) for who, k in keys.items()}
        self.sent = []
        """What a firm might well send a second time, as (ledger, who, path, Latin-1)."""

    def upload(self, who, path, content, again=True):
        if again:
            self.sent.append(("daily", who, path, content.decode("latin-1")))
        return ok(self.of[who].http.post(path, content=content))

    def until(self, day):
        """Close each day before that one on its own evening."""
        while self.today < day:
            self.set_clock(f"{self.today}T19:00:00+00:00")
            self.ledger.run(self.today)
            self.today = str(date.fromisoformat(self.today) + timedelta(1))
        self.set_clock(f"{day}T09:00:00+00:00")

    def pay(self, payer, payee, euros, name, *references, by=None, date=None):
        date = date or self.today
        cash = {"payer": payer, "payee": payee, "amount_cents": 100 * euros, "date": date}
        body = {"payments": [cash | {"bank_reference": name, "references": references}]}
        return self.upload(by, "payments", json.dumps(body).encode())["items"][0]

    def statement(self, firm, *entries, write=camt):
        for entry in entries:
            entry.date = self.today
        report = self.upload(firm, "bank-statements", write(firm, *entries))
        assert report["entries"] == len(entries), report
        return report

    def lists(self, firm, *lines, party="Customer", again=True):
        content = rows(*lines, more="Balance due", party=party)
        return self.upload(firm, f"invoices?mode=open_items&as_of={self.today}", content, again)

    def file(self, firm, **wanted):
        """Its id, and its transfers as the bank reads them."""
        number = self.of[firm].post("payment-files", wanted)["id"]
        return number, read_pain001(self.of[firm].http.get(f"payment-files/{number}").content)

    def instruction(self, payer):
        [found] = [x for x in self.ledger.every("instructions") if x["payer"] == payer]
        return found["id"]

    def open_breaks(self, kind):
        return self.ledger.every("breaks", status="open", kind=kind)

    def resolve(self, found, resolution, by=None, **more):
        self.of[by].post(f"breaks/{found['id']}/resolution", {"resolution": resolution, **more})

    @contextmanager
    def opening(self, kind, resolution=None, by=None, **more):
        """What is done inside opens one break, which then gets that answer or stays open."""
        known = [found["id"] for found in self.open_breaks(kind)]
        yield
        [found] = [found for found in self.open_breaks(kind) if found["id"] not in known]
        if resolution:
            self.resolve(found, resolution, by, **more)


def _joining(office):
    ledger, of = office.ledger, office.of
    ok(ledger.http.put("terms", json={"text": "Pay each instruction on its day."}))
    invitation = ledger.post("invitations", {"firm": "Alder", "email": "anna@alder.example"})
    joined = Someone(office, "anna@alder.example").accept(invitation["link"], "Anna Pop")
    assert joined.status_code == 303
    listed = [f"{firm},{firm} & Söhne,,{iban_of(firm)},all" for firm in FIRMS]
    roster = ["Id,Name,Email,IBAN,Mandate", *listed, "Pine,Pine SRL,office@pine.example,,none"]
    ok(ledger.http.post("invitation-lists", content="\n".join(roster)))
    of["Birch"].post("terms/acceptance", {"version": 1})
    ok(of["Dogwood"].http.patch("firm", json={"books_redirects": "at_once"}))
    chart = {"payables": "70000", "receivables": "10000", "clearing": "1590"}
    chart |= {"partners": {"Cedar": {"payable": "70001"}, "Alder": {"receivable": "10001"}}}
    ok(of["Birch"].http.put("chart", json=chart | {"datev": {"consultant": 1001, "client": 17}}))
    for firm, answer in (("Hazel", "confirm"), ("Gum", "decline"), ("Gum", None)):
        asked = ok(of[firm].http.put("bank-account", json={"iban": iban(len(answer or ""))}))
        if answer:
            ledger.post(f"bank-account/{asked['waiting_account']['id']}/{answer}", firm=firm)
    ok(ledger.http.put("block?firm=Yew", json={"reason": "insolvent"}))


def _sales():
    return [f"B-{n},{firm},{1000 * n}" for n, firm in enumerate(PAYERS, 1)]


def _trade(office):
    """Each of six firms ends up with an instruction to pay Cedar."""
    office.upload("Birch", "invoices", rows(*_sales(), due=SOON))
    office.upload("Alder", "invoices", rows("B-1,Birch,1000", party="Supplier", due=SOON))
    for n, firm in enumerate(PAYERS[1:], 2):
        ok(office.of[firm].change(f"Birch/B-{n}", "confirm"))
    owed = [
        invoice("C-1", "Birch", "Cedar", 2_500_000, ISSUED, SOON),
        invoice("A-1", "Cedar", "Alder", 30_000, ISSUED, SOON),
    ]
    office.upload(None, "invoices", json.dumps({"invoices": owed}).encode())


def _instructions(office):
    ledger, of = office.ledger, office.of
    _, [asked] = office.file("Alder")  # paid by its file, and seen at both banks
    office.statement("Alder", Entry(-asked.cents, "Cedar", asked.text, asked.e2e, reference="A1"))
    office.statement("Cedar", Entry(asked.cents, "Alder", asked.text, asked.e2e), write=mt940)
    with office.opening("overpaid", "refund", "Birch"):  # and then its invoice too
        office.pay("Alder", "Birch", 1000, "TWICE", "B-1")

    office.pay("Dogwood", "Birch", 2000, "DIRECT", "B-2", by="Birch")  # unwound

    late, _ = office.file("Elm")  # failed, and then paid in part after all
    ok(of["Cedar"].settle(office.instruction("Elm"), "fail", reference="nothing came"))
    office.pay("Elm", "Cedar", 1800, "LATE", office.instruction("Elm"))
    of["Elm"].post(f"payment-files/{late}/void")

    _, [asked] = office.file("Fir")  # rejected, and at the bank again
    office.upload("Fir", "bank-statements", pain002(asked.message, [asked.e2e]))
    office.file("Fir", format="pain.001.001.03")

    credit = {"action": "credit_note", "amount_cents": 50_000, "reference": "CN-5"}
    of["Birch"].post("invoices/Birch/B-5/changes", credit, on_conflict="record")  # unwinds a part
    paid = office.pay("Gum", "Cedar", 1000, "BOUNCED", office.instruction("Gum"))
    ledger.post(f"payments/{paid['id']}/reversal", {"reason": "returned by the bank"})
    office.pay("Gum", "Cedar", 700, "CLAIMED", office.instruction("Gum"), by="Gum")
    with office.opening("balance_differs", "ledger_is_right", "Birch"):
        said = rows("B-5,Gum,5000,77", more="Amount paid", due=SOON)
        office.upload("Birch", "invoices", said, again=False)

    for firm in ("Cedar", "Hazel"):
        office.pay("Hazel", "Cedar", 1000, "PART", office.instruction("Hazel"), by=firm)
    unsent, _ = office.file("Hazel")
    with office.opening("overpaid"):  # until the file is void, which makes room
        office.pay("Hazel", "Birch", 300, "BESIDE", "B-6")
    of["Hazel"].post(f"payment-files/{unsent}/void")
    ok(of["Cedar"].settle(office.instruction("Hazel"), "fail", reference="insolvent"))
    ok(of["Birch"].change("Birch/B-6", "write_off", amount_cents=200_000))


def _ivys(**balances):
    """Ivy's open items. Invoice I-n is for n hundred, and None leaves it out."""
    left = {n: balances.get(f"i{n}", 100 * n) for n in range(1, 10)}
    return [f"I-{n},Alder,{100 * n},{cents}" for n, cents in left.items() if cents is not None]


def _lists(office):
    office.upload(None, "invoices?creditor=Ivy", rows(*_ivys(), more="Balance due"), again=False)
    office.upload("Ivy", "invoices", rows("I-1,Alder,100,Paid", more="Status"))
    office.upload("Alder", "invoices", rows("I-9,Ivy,900,Paid", more="Status", party="Supplier"))
    known = {"i1": None, "i2": 150, "i3": None, "i4": 100}
    office.lists("Ivy", *_ivys(**known))
    office.pay("Alder", "Ivy", 300, "SEEN-LATER", "I-3")  # each takes an inferred one's place
    ok(office.of["Ivy"].change("Ivy/I-2", "credit_note", amount_cents=5000, reference="CN-2"))
    office.until("2025-01-14")
    with office.opening("balance_differs", "not_paid"):
        office.lists("Ivy", *_ivys(**(known := known | {"i4": 400})))
    for day, uid, resolution in (("15", 5, "payment"), ("16", 6, "credit_note")):
        paid = office.pay("Alder", "Ivy", 10, f"BACK-{uid}", f"I-{uid}")
        office.ledger.post(f"payments/{paid['id']}/reversal")
        office.until(f"2025-01-{day}")
        with office.opening("balance_differs", resolution, "Ivy"):
            office.lists("Ivy", *_ivys(**(known := known | {f"i{uid}": 250})))
    higher = [line.replace("700,700", "720,720") for line in _ivys(**known)]
    with office.opening("balance_differs", "ledger_is_right", "Alder"):
        office.lists("Ivy", *higher)
    office.until("2025-01-17")
    office.lists("Ivy", *_ivys(**known | {"i8": 500}), again=False)  # so that answer lapses
    office.until(LAST_DAY)
    with office.opening("balance_differs"):
        office.lists("Ivy", *(line.replace("800,800", "800,500") for line in higher))


def _documents(office):
    """Maple's e-invoices to Oak."""

    def send(*document, again=True, **more):
        return office.upload(None, "invoices", ubl(*document, due=LATER, **more), again)

    for number in (11, 12, 13, 14):
        send(number, 100 * number)
    send("C1", 30, 381, [11])
    wrong = send("C2", 45, 381, [11], again=False)
    office.ledger.post(f"batches/{wrong['batch']}/withdrawal")
    for firm, number in ((MAPLE, 21), (OAK, 22)):
        ok(office.ledger.http.patch(f"firm?firm={firm}", json={"iban": iban(number)}))
    office.ledger.post("payment-files", {"include_invoices": True}, firm=OAK)
    send(15, 1150, 384, [12])  # the file now pays the correction
    send(17, 170, 384, [16])  # its original is yet to come
    send(18, 180)
    for name, answer in (("C3", "apply"), ("C4", "refund"), ("C5", "not_ours"), ("C6", None)):
        more = {"references": ["18"]} if answer == "apply" else {}
        with office.opening("unapplied_credit", answer, **more):
            send(name, 10 + int(name[1]), 381, [90 + int(name[1])])


def _doubts(office):
    """Larch's books, and its customers' copies."""
    ledger = office.ledger

    def larch(*lines, again=True, **layout):
        return office.upload(None, "invoices?creditor=Larch", rows(*lines, **layout), again)

    for number, word, answer in ((1, "Parked", "is_debt"), (2, "Odd", "not_a_debt")):
        with office.opening("not_understood", answer):
            larch(f"L-{number},Fir,{number}1,{word}", more="Status")
    larch("L-3,Fir,310", "L-4,Fir,410", "L-5,Fir,510", "L-6,Fir,610", "L-7,Fir,710", again=False)
    office.pay("Fir", "Larch", 100, "PART", "L-3")
    with office.opening("not_understood", "not_a_debt"):  # so the rest is written off
        larch("L-3,Fir,310,Factored", more="Status")
    larch("L-8,Fir,81,Lastschrift", more="Zahlungsart")
    with office.opening("not_understood"):
        office.upload("Fir", "invoices", rows("L-8,Larch,81", party="Supplier"))
    for number, answer in ((4, "same"), (5, "distinct"), (6, None)):
        with office.opening("possible_duplicate", answer):
            copy = rows(f"L00{number},Larch,{number}10", party="Supplier")
            office.upload("Fir", "invoices", copy)
    ok(office.of["Larch"].change("Larch/L-7", "cancel", reference="wrong amount"))
    larch("L-7,Fir,701")
    wrong = larch("W-1,Elm,91", "W-2,Elm,92", again=False)
    office.pay("Elm", "Larch", 20, "KEPT", "W-2")
    ledger.post(f"batches/{wrong['batch']}/withdrawal")

    for n, answer in enumerate(("same", "distinct", None), 1):
        named = {"party": "Customer", "more": "Customer name"}
        larch(f"N-{n},HRB 1234{n},{n}3,Rowan {n} GmbH", **named)
        with office.opening("identity", answer):
            larch(f"M-{n},HRB 1234{n},{n}4,Spruce {n} AG", **named)
    larch("L-9,Hazel Ltd,95")
    office.pay("Hazel Ltd", "Larch", 15, "OLD-NAME", "L-9")
    ledger.post("firm/merge", {"other": "Hazel Ltd"}, firm="Hazel")


def _cash(office):
    ledger, of = office.ledger, office.of
    office.upload(None, "invoices?creditor=Larch", rows(*(f"G-{n},Gum,{n}20" for n in range(1, 7))))
    for n, answer in enumerate(("apply", "refund", "not_ours"), 1):
        more = {"references": ["G-1"]} if answer == "apply" else {}
        with office.opening("unapplied_payment", answer, **more):
            office.pay("Gum", "Larch", 30 + n, f"STRAY-{n}")
    office.statement("Larch", Entry(22_000, "Gum", "G-2", "E2"), Entry(-250_000, "Z", "Salary"))
    office.statement("Gum", Entry(-32_000, "Larch", "G-3", "E3"), write=mt940)
    office.statement("Gum", Entry(32_000, "Larch", "G-3", "E3", back=True))
    office.pay("Gum", "Larch", 50, "BOTH", "G-4", by="Gum")
    office.pay("Gum", "Larch", 50, "BOTH", "G-4", by="Larch")
    with office.opening("overpaid"):
        office.pay("Gum", "Larch", 555, "TOO-MUCH", "G-5")
    with office.opening("unapplied_payment"):
        office.statement("Larch", Entry(3_700, "Gum", "thanks", reference="L9"))
    ok(of["Gum"].change("Larch/G-6", "dispute", reference="short delivery"))
    ok(of["Gum"].change("Larch/G-4", "reschedule", due_date="2025-03-03"))
    with office.opening("balance_differs"):  # which holds an instruction
        office.upload("Birch", "invoices", rows("B-5,Gum,5000,88", more="Amount paid", due=SOON))
    ledger.post("firm/departure", {"confirm": True}, firm="Pine")


def _second_words(office):
    """What is said twice, or taken back."""
    ledger, sold = office.ledger, [f"Y-{n},Hazel,{n}30" for n in (1, 2, 3)]
    bought = [line.replace("Hazel", "Yarrow") for line in sold]
    office.upload("Hazel", "invoices", rows(*bought, party="Supplier"))
    office.upload(None, "invoices?creditor=Yarrow", rows(*sold))
    first = office.pay("Hazel", "Yarrow", 100, "FIRST", "Y-1")
    office.pay("Hazel", "Yarrow", 70, "SECOND", "Y-1")
    ledger.post(f"payments/{first['id']}/reversal")
    short = rows("Y-1,Hazel,130,60", "Y-2,Hazel,230,200", more="Balance due")
    wrong = office.upload(None, "invoices?mode=open_items&creditor=Yarrow", short, again=False)
    ledger.post(f"batches/{wrong['batch']}/withdrawal")
    office.pay("Gum", "Larch", 20, "PAYEE-FIRST", "G-4", by="Larch")
    office.pay("Gum", "Larch", 20, "PAYEE-FIRST", "G-4", by="Gum")
    with office.opening("overpaid", "refund"):
        office.pay("P", "R", 450, "AGREED", office.instruction("P"))


def _consent(office):
    ledger = office.ledger
    ledger.send([invoice(a + b, a, b, 90_000, ISSUED, LATER) for a, b in ("PQ", "QR")])
    ledger.post(
        "mandates", {"mandates": [{"firm": f, "mandate": {"takes_part": True}} for f in "PQR"]}
    )
    parties = _, q, r = [Party(ledger, name) for name in "PQR"]
    ok(r.step(q.propose("PQR"), "decline"))
    number = q.propose("PQR", amount_cents=40_000)
    for party in parties:
        ok(party.sign(number))
    ok(q.step(number, "commit"))


def _closed(url):
    ledger = create_ledger(url, id="closed")
    keys = {"A": ledger.firm("A").key}
    ledger.send(TRIANGLE)
    ledger.run()
    for found in ledger.every("instructions"):
        ok(ledger.settle(found["id"], "payment"))
    ledger.post("closure", {"reason": "The pilot is over"})
    return keys


def live(url, set_clock):
    """Returns the keys by ledger, those of `history` too, and what may be sent again."""
    set_clock(f"{ISSUED}T09:00:00+00:00")
    ledger = create_ledger(url, "flow", id="daily", profile="live", start_date=ISSUED)
    ledger.configure(clearing="both")
    keys = {firm: ledger.firm(firm).key for firm in FIRMS}
    keys |= {who: ledger.keyed(role).key for who, role in STAFF.items()}
    office = Office(url, keys, set_clock, ISSUED)
    _joining(office), _trade(office), _consent(office)
    office.until("2025-01-13")
    for part in (_instructions, _documents, _doubts, _lists, _second_words, _cash):
        part(office)
    ledger.verified()
    return history.live(url) | {"daily": keys, "closed": _closed(url)}, office.sent


PERIODS = ["", "&from=2025-01-02&to=2025-01-12", "&from=2025-01-13&to=2025-01-16"]
LISTS = ["/instructions", "/payments", "/breaks", "/requests", "/choices", "/waiting-accounts"]


def questions(ledger, who):
    """Each thing is asked for singly by the operator alone, which keeps the answers few."""
    if ledger.id != "daily":
        added = ["/payables", "/journal", "/journal?format=csv"] if who else ["/payments"]
        asked = [path for path in history.questions(ledger, who) if who in (None, "Alder", "A")]
        asked = [path for path in asked if "/invoices/" not in path or not who]
        return asked + [f"/v1/ledgers/{ledger.id}{path}" for path in added]
    paths = ["", "/summary", "/invoices?only=disputed", "/statement?firm=Elm", "/journal?firm=Elm"]
    if who is None:
        paths += ["/days", "/preview", "/firms", "/invitations", "/terms", "/proposals"]
        paths += ["/diagnostics/ceiling", "/prospects", "/operations", "/batches"]
        paths += [f"/{name}?firm={OAK}" for name in ("payables", "payment-files", "statement")]
    elif who == "an operator":
        paths += ["/invoices", *LISTS]
        for name, key in (("invoices", "uid"), ("instructions", "id"), ("batches", "id")):
            paths += [f"/{name}/{quote(str(x[key]))}" for x in ledger.get(name)["items"]]
    elif who == "an auditor":
        paths += ["/breaks?status=open", "/payables?firm=Fir", "/journal?firm=Birch&format=csv"]
    else:
        paths = ["/firm", "/payees", "/payment-files", "/payables", f"/payables?due_by={LATER}"]
        paths += ["/statement", "/statement?format=csv", "/journal", "/journal?format=csv"]
        paths += ["/instructions", "/requests", "/breaks?status=open"]
        if who in ("Alder", "Birch", "Cedar", "Dogwood"):
            paths += [
                f"/{name}?format={form}{period}"
                for name in ("statement", "journal")
                for form in ("json", "csv")
                for period in PERIODS
            ]
        if who in ("Birch", "Gum"):
            paths += ["/invoices", "/feed", "/payments", "/statement?format=html", "/chart"]
        if who == "Birch":
            paths.append("/journal?format=datev&from=2025-01-01&to=2025-01-31")
        for file in ledger.get("payment-files")["items"]:
            for asked in read_pain001(ledger.http.get(f"payment-files/{file['id']}").content):
                paths += [f"/remittance-advices/{asked.e2e}?format={f}" for f in ("json", "csv")]
    return [f"/v1/ledgers/daily{path}" for path in dict.fromkeys(paths)]


def documents(url):
    ledger, found = Ledger(url, "daily"), {"closed-log.jsonl": "closed/log"}
    found["daily-log.jsonl"] = "daily/log"
    for number in (x["id"] for x in ledger.every("operations")):
        found[f"daily-{number}-receipt.json"] = f"daily/operations/{number}/receipt"
    for firm in (*PAYERS, OAK):
        for number in (x["id"] for x in ledger.get("payment-files", firm=firm)["items"]):
            found[f"daily-{number}-payment-file.xml"] = f"daily/payment-files/{number}?firm={firm}"
    return history.documents(url) | found


def _money(office):
    """Where the ledger stands, without the numbers that later events happen to get."""
    ledger = office.ledger

    def amounts(item, *names):
        return {name: item[name] for name in item if name in names or name.endswith("_cents")}

    return {
        "summary": amounts(ledger.get("summary"), "invoices", "open_breaks"),
        "invoices": [amounts(x, "debtor", "creditor", "status") for x in ledger.every("invoices")],
        "instructions": [amounts(x, "id", "status") for x in ledger.every("instructions")],
        "breaks": [amounts(x, "kind") for x in ledger.every("breaks", status="open")],
    }


def _what_was_left_open(office):
    """Each of these acts on something that the release stored."""
    ledger, of = office.ledger, office.of
    number = max(file["id"] for file in of["Fir"].get("payment-files")["items"])
    [asked] = read_pain001(of["Fir"].http.get(f"payment-files/{number}").content)
    office.statement("Cedar", Entry(asked.cents, "Fir", asked.text, asked.e2e))
    office.pay("Gum", "Cedar", 700, "CLAIMED", office.instruction("Gum"), by="Cedar")
    # Money that a list had shown is dated before that list.
    office.pay("Alder", "Ivy", 100, "SEEN-AT-LAST", "I-1", date="2025-01-12")
    office.pay("Alder", "Ivy", 250, "ALSO-SEEN", "I-5", date="2025-01-14")
    [paid] = [x for x in ledger.every("payments") if x["bank_reference"] == "LATE"]
    ledger.post(f"payments/{paid['id']}/reversal")
    [file] = ledger.get("payment-files", firm=OAK)["items"]
    ledger.post(f"payment-files/{file['id']}/void", firm=OAK)
    office.upload(None, "invoices", ubl(16, 160, due=LATER))
    office.upload(None, "invoices", ubl(96, 960, due=LATER))  # which a credit note waits for
    [credited] = [x for x in ledger.get("batches")["items"] if _credits(ledger, x) == ["C1"]]
    ledger.post(f"batches/{credited['id']}/withdrawal")
    for kind, resolution in {
        "balance_differs": "payment",
        "overpaid": "refund",
        "unapplied_payment": "apply",
        "not_understood": "not_a_debt",
        "possible_duplicate": "same",
        "identity": "same",
    }.items():
        office.resolve(office.open_breaks(kind)[-1], resolution)


def _credits(ledger, batch):
    return [note["number"] for note in ledger.get(f"batches/{batch['id']}")["credit_notes"]]


def clear_on(url, keys, set_clock):
    found = history.clear_on(url, keys, set_clock)
    office = Office(url, keys["daily"], set_clock, LAST_DAY)
    office.until("2025-01-22")
    found["two days on"] = _money(office)
    _what_was_left_open(office)
    found["after more facts"] = _money(office)
    back = [invoice(f"back/{a}", a, b, 70_000, office.today, LATER) for a, b in SALES_BACK]
    office.ledger.send(back)
    set_clock("2025-02-28T19:00:00+00:00")
    office.ledger.run("2025-02-28")
    return found | {"daily": _money(office) | {"operations": office.ledger.every("operations")}}
