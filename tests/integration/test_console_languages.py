"""Every page in a pseudo-language, and the choice of a real one."""

import re
from pathlib import Path

import lxml.html
import pytest

from commonday.console import rendering, request_context
from commonday.service.access import sign_in
from tests.banks import Entry, camt, iban, iban_of
from tests.console import Console
from tests.networks import block, grown_old, network
from tests.parties import Party
from tests.post import Someone, joined
from tests.pseudo import Pseudo, bare
from tests.site import invoice, ok, payment

TEMPLATES = Path(rendering.__file__).with_name("templates")
THE_SAME_EVERYWHERE = {
    *("Commonday", "EUR", "UTC", "IBAN", "BIC", "SEPA", "CSV", "Excel", "DE"),
    *("English", "Deutsch", "Espa", "ol"),
}
HEAD = b"No,Buyer,Supplier,Total,Invoice date,Due date,Status\n"
LIST = HEAD + b"9,A,B,5,2025-01-01,2025-03-01,Z\n8,A,B,x"
DATA = bare(f"{HEAD.decode()} Some One COMMONDAY_ADMIN_KEY instruction")
"""A file's titles, a person's name, a key's label, and a transfer's text for the bank."""
FILLED = {"amount": "1", "due_date": "2025-03-01", "since": "2025-01-02", "email": "a@b.example"}


def said(page):
    """All that a person reads or hears of a page, but for code and the verifier's own words."""
    for element in page.xpath(
        "//code | //pre | //script | //style | //textarea | //main//*[@lang='en']"
    ):
        element.drop_tree()
    labels = page.xpath("//@aria-label | //@placeholder | //@title | //@alt | //@data-label")
    return re.sub(
        r"\b[0-9a-f]{8,}\b|\bCD[-\w]+|[\w.]+@[\w.]+", "", " ".join([*page.itertext(), *labels])
    )


@pytest.fixture
def shown(monkeypatch):
    """By template, the words that were in no message. The ledger's own names have one letter."""
    found, render, pseudo = {}, rendering.render, Pseudo()

    def watched(template, *arguments, **context):
        html = render(template, *arguments, **context)
        words = bare(said(lxml.html.fromstring(html))) - THE_SAME_EVERYWHERE - DATA
        found.setdefault(template, set()).update(words)
        return html

    monkeypatch.setattr(request_context.RequestContext, "speech", pseudo)
    monkeypatch.setattr(rendering, "render", watched)
    return found


def busy(site):
    ledger = network(site, four_eyes=False)
    for firm in "ABCDEX":
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    rows = [
        ("1", "A", "B", 100_000),
        ("2", "B", "C", 60_000),
        ("3", "B", "A", 5_000),
        ("4", "X", "A", 700),
    ]
    ledger.send([invoice(*row, due="2025-01-08") for row in rows]), ledger.run("2025-01-02")
    grown_old(ledger, [invoice("5", "A", "D", 9_000), invoice("6", "D", "A", 8_000)], "2025-01-08")
    ledger.run("2025-01-09"), block(ledger, "X", since="2025-01-01")
    ledger.configure(clearing="both", four_eyes=True)
    ledger.send([invoice("7", "A", "E", 9_000), invoice("10", "C", "A", 9_000)])
    Party(ledger, "C"), Party(ledger, "E"), Party(ledger, "A").propose(["C", "A", "E"])
    ledger.firm("E").send([invoice("11", "A", "E", 500)])
    ledger.post("payments", {"payments": [payment("B", "A", 9_000, "1", "3")]})
    ok(ledger.firm("B").change("1", "dispute", amount_cents=100))
    ledger.post("payment-files", {"include_invoices": True}, firm="A")
    ok(ledger.firm("B").http.put("bank-account", json={"iban": iban(5)}))
    ledger.post("webhooks", {"url": f"{site.url}/1"})  # the site itself, which answers 404
    ledger.job("diagnostics/comparison"), ledger.job("verifications")
    return ledger


def press_everything(someone):
    """Each button of each page, as far as its question."""
    buttons, pressed = [], set()
    for page in someone.crawl("/search?q=1", "/breaks", "/announcements", "/cleared", each=3):
        here = page.answer.url
        buttons += [(here, each) for each in page.main.xpath(".//button[not(@type)]")]
    for here, button in buttons:
        form = next(button.iterancestors("form"))
        key = here.path, form.get("action").partition("?")[0], button.text_content()
        if key in pressed or "sign" in key[1] or form.xpath(".//input[@type='file']"):
            continue
        pressed.add(key)
        empty = (each for each in form.xpath(".//*[@required]") if not each.value)
        fields = {e.name: FILLED.get(e.name, "B" if e.tag == "select" else "1") for e in empty}
        someone.go(here).submit(button, **fields)


@pytest.mark.full
def test_every_page_is_in_messages(mailed, shown):
    site = mailed
    site.service.private_addresses = True
    ledger = busy(site)
    firm, admin = Console(ledger.firm("A")), Console(ledger)

    def send(someone, path, content, name="1"):
        [box] = someone.open(path).main.xpath(".//input[@type='file']")
        form = next(box.iterancestors("form"))
        return someone.submit(form.xpath(".//button")[0], (name, content))

    def yes(someone):
        return someone.submit(someone.main.xpath(".//form[input/@name='shown']//button")[0])

    send(firm, "/upload", b"x,y\n1,2")
    yes(yes(send(firm, "/upload", LIST)).submit(firm.main.xpath(".//form//button")[0]))
    yes(send(firm, "/upload", LIST))
    yes(send(firm, "/bank", camt("A", Entry(-100, "B"), Entry(-5, "Z"))))
    send(firm, "/bank", b"a;b;c\n02.01.2025;B;3,00\n03.01.2025;B;4,00")
    send(admin, "/invitations", b"firm,email\nN,n@b.example")
    send(admin, "/invitations", b"firm,email\nN,x")
    admin.open("/insolvency", firm="X")
    send(admin, "/audit", b"{}")
    admin.submit(admin.open("/settings").main.xpath(".//form//button")[-1], grace_days="1")
    [save] = admin.open("/firm", firm="C").main.xpath(".//form[input/@name='was']//button")
    admin.submit(save, alias="1", iban=iban(6))
    admin.go("/"), admin.go("/console/new"), admin.open("/chart")

    person = joined(site, ledger, "B", "b@b.example")
    ledger.post("invitations", {"firm": "M", "email": "m@b.example"})
    link, guest = site.inbox.link("m@b.example"), Someone(site, "m@b.example")
    books = b"No,Buyer,Supplier,Total,Invoice date,Due date\n1,M,B,5,2025-01-01,2025-03-01"
    for content in (books, b"x"):
        data = {"token": link.partition("=")[2]}
        guest.http.post("/console/estimate", data=data, files={"f": content})
    for path in (link, "/", "/console/unsubscribe?token=1"):
        guest.get(path)
    site.sql("UPDATE people SET language = NULL")
    with site.service.work() as work:  # not by the form, whose mail would not be in English
        sign_in.ask_for_link(work, person.email, "here")
    guest.ask_for_link(), person.get(site.inbox.link("b@b.example", "link to sign in"))
    person.get("/console/me"), person.get(f"{person.home}/welcome")
    for someone in (Console(ledger.keyed("auditor")), firm, admin):
        press_everything(someone)

    assert {name: words for name, words in shown.items() if words} == {}
    pages = {each.stem for each in TEMPLATES.glob("*.html") if "{% extends" in each.read_text()}
    assert pages - shown.keys() == set()


def test_a_language_is_the_browsers_until_one_is_chosen(ledger):
    ledger.send([invoice("1", "A", "B", 123_450)])
    someone = Console(ledger.firm("B"), "de-AT,en;q=0.5").open("/invoice", uid="1")
    assert "Rechnung 1" in someone.text and "1.234,50 EUR" in someone.text
    assert "31.01.2025" in someone.text
    assert "Rechnung" in someone.open("/invoice", uid="none").text  # a refusal
    [spanish] = someone.open("/invoice", uid="1").page.xpath("//button[@value='es']")
    assert "Factura 1" in someone.submit(spanish).text and "31 ene 2025" in someone.text


@pytest.mark.parametrize(
    ("language", "typed", "cents"),
    [
        ("de", "1.234", 123_400),
        ("en", "1,234", 123_400),
        ("de", "12.50", 1_250),
        ("en", "12,5", 1_250),
    ],
)
def test_an_amount_is_read_as_its_reader_writes_it(ledger, language, typed, cents):
    ledger.send([invoice("1", "A", "B", 500_000)])
    someone = Console(ledger, language).open("/invoice", uid="1")
    [button] = someone.main.xpath(".//form[input/@value='payment']//button")
    someone.submit(someone.submit(button, amount=typed).main.xpath(".//button")[0])
    assert ledger.invoice("1")["residual_cents"] == 500_000 - cents


def test_someone_who_joins_in_german_gets_german_mail_and_papers(mailed):
    ledger = mailed.ledger({}, profile="live")
    invitation = ledger.post("invitations", {"firm": "B", "email": "b@b.example"})
    ledger.post(f"invitations/{invitation['id']}/approval")
    someone = Someone(mailed, "b@b.example")
    someone.http.headers["Accept-Language"] = "de"
    someone.accept(mailed.inbox.link(someone.email, "invited"))
    someone.post(f"/console/ledgers/{ledger.id}/welcome", stance="all")
    assert mailed.sql("SELECT language FROM people") == [("de",)]
    assert ledger.get("firm", firm="B")["language"] == "de"
