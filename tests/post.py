"""A real mail server on loopback, and people who read what it gets."""

import re
from contextlib import contextmanager
from email import message_from_bytes, policy

import psycopg
from aiosmtpd.controller import Controller

from commonday.service.smtp import MailServer
from tests.processes import client, eventually, free_port
from tests.site import ok


class Inbox:
    def __init__(self):
        self.got, self.read, self.answers = [], set(), {}

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.answers:
            envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.got.append(
            (envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.SMTP))
        )
        return "250 OK"

    def to(self, address, subject=""):
        return [m for to, m in self.got if address in to and subject in m["Subject"]]

    def next(self, address, subject=""):
        """The text of the first such mail that was not asked for before."""

        def unread():
            return [m for m in self.to(address, subject) if id(m) not in self.read]

        eventually(unread)
        self.read.add(id(mail := unread()[0]))
        return mail.get_content().replace("\r\n", "\n")

    def link(self, address, subject=""):
        return re.search(r"^http\S+", self.next(address, subject), re.M)[0]


@contextmanager
def mail_server(inbox=None, port=None, **options):
    inbox = inbox or Inbox()
    inbox.port = port or free_port()
    server = Controller(
        inbox, "127.0.0.1", inbox.port, server_hostname="mail.test", ready_timeout=60, **options
    )
    inbox.url = f"smtp://127.0.0.1:{inbox.port}"
    server.start()
    try:
        yield inbox
    finally:
        server.stop()


@contextmanager
def with_mail(site):
    with mail_server() as site.inbox:
        site.service.mail_server = MailServer.at(site.inbox.url)
        yield site


def all_sent(site):
    """Wait until nothing is left to send, so that a missing mail is truly missing."""
    waiting = """SELECT 1 FROM outbox UNION ALL SELECT 1 FROM mails WHERE due_at IS NOT NULL
                 AND (kind <> 'to_sign' OR created_at <= %s)
                 UNION ALL SELECT 1 FROM people WHERE digest_due <= %s"""
    with psycopg.connect(site.database_url, autocommit=True) as connection:
        eventually(lambda: not connection.execute(waiting, [site.now, site.now]).fetchall())


class Someone:
    """A person at the console, without a browser."""

    def __init__(self, site, email):
        self.site, self.email, self.http = site, email, client(site.url, None)

    def get(self, path):
        return self.http.get(path, follow_redirects=True)

    def token(self):
        return re.search(r'name="csrf" value="(\w+)"', self.get("/").text)[1]

    def post(self, path, /, **form):
        return self.http.post(path, data={"csrf": form.pop("csrf", None) or self.token(), **form})

    def confirm(self, path, /, **form):
        """Send a form, and say yes to the question that follows."""
        asked = self.post(path, **form)
        shown = re.search(r'name="shown" value="(\w+)"', asked.text)
        return self.post(path, **form, shown=shown[1]) if shown else asked

    def accept(self, link, name="Some One", **form):
        version = re.search(r'name="version" value="(\d+)"', self.get(link).text)[1]
        fields = {"token": link.partition("=")[2], "name": name, "version": version, "agreed": "on"}
        return self.http.post("/console/join", data=fields | form)

    def enter(self, link):
        return self.http.post("/console/enter", data={"token": link.partition("=")[2]})

    def ask_for_link(self):
        return self.http.post("/console/link", data={"email": self.email})

    def sign_in(self):
        assert self.ask_for_link().status_code == 200
        assert self.enter(self.site.inbox.link(self.email, "link to sign in")).status_code == 303
        return self

    @property
    def record(self):
        [found] = [
            p for p in ok(self.site.admin.get("/v1/people"))["items"] if p["email"] == self.email
        ]
        return found


def joined(site, ledger, firm, email):
    invitation = ledger.post("invitations", {"firm": firm, "email": email})
    ledger.post(f"invitations/{invitation['id']}/approval")
    someone = Someone(site, email)
    assert someone.accept(site.inbox.link(email, "invited")).status_code == 303
    someone.home = f"/console/ledgers/{ledger.id}"
    return someone


def staff(site, ledger, email, role="operator"):
    ok(site.admin.post("/v1/people", json={"email": email, "role": role, "ledger": ledger.id}))
    someone = Someone(site, email)
    someone.enter(site.inbox.link(email, "sign in now"))
    someone.home = f"/console/ledgers/{ledger.id}"
    return someone
