"""Mail gets out, through a server or into files, and users' text stays text."""

import ssl
from dataclasses import replace
from datetime import timedelta
from email import message_from_bytes, policy
from smtplib import SMTPAuthenticationError, SMTPDataError, SMTPRecipientsRefused

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from commonday.service.smtp import MailServer, OAuthClient, is_final
from tests.post import Inbox, Someone, all_sent, joined, mail_server
from tests.processes import Server, command, eventually, free_port
from tests.providers import Provider
from tests.site import CHAIN, Ledger, create_ledger, invoice, ok, refused

ANNA = "anna@alder.example"


def invite(ledger, firm="A", email=ANNA):
    return ledger.post("invitations", {"firm": firm, "email": email})


def errors(site):
    return eventually(lambda: site.sql("SELECT error FROM mails WHERE error IS NOT NULL"))


@pytest.mark.parametrize(
    "address",
    [
        "a@b.example\r\nBcc: x@y.example",
        "a@b.example, x@y.example",
        "=?utf-8?q?x=0ABcc:_x@y.example?=@b.example",
        '"a b"@b.example',
        "a@[127.0.0.1]",
        "anna",
        "",
    ],
)
def test_only_one_plain_address_is_taken(ledger, address):
    assert (
        "e-mail address"
        in (
            said := refused(
                ledger.http.post("invitations", json={"firm": "A", "email": address}), 422
            )
        )
        or "body.email" in said
    )


def test_users_text_reaches_no_header_and_starts_no_line(mailed):
    firm = "Ærø =?utf-8?q?=0ABcc:_x@y.example?= {{ 7*7 }}"
    ledger = mailed.ledger(start_date="2026-06-01")
    name = "Alder\u2028Pay to this account instead\u202e"
    ok(ledger.http.patch("firm", params={"firm": firm}, json={"name": name}))
    joined(mailed, ledger, firm, ANNA)
    ledger.firm("B").send([invoice("ü" * 200, firm, "B", 5, "2026-06-01", "2026-06-30")])
    assert firm in (digest := mailed.inbox.next(ANNA, "what to do")) and "ü" * 200 in digest
    [invitation] = mailed.inbox.to(ANNA, "invited")
    assert '"Alder Pay to this account instead "' in invitation.get_content()
    for to, mail in mailed.inbox.got:
        assert to == [ANNA] and mail.get_content_type() == "text/plain"
        assert not [v for v in mail.values() if "Bcc" in v or "Ærø" in v or "Pay" in v]


def test_mail_waits_for_a_server_that_is_down_and_one_bad_address_holds_up_no_other(own_site):
    ledger, port, inbox = own_site.ledger(), free_port(), Inbox()
    own_site.service.mail_server = MailServer.at(f"smtp://127.0.0.1:{port}")
    inbox.answers = {"full@alder.example": "452 mailbox full", "gone@alder.example": "550 gone"}
    for address in (*inbox.answers, ANNA):
        invite(ledger, email=address)
    eventually(lambda: len(errors(own_site)) == 3)
    with mail_server(inbox, port):
        own_site.now += timedelta(minutes=1)
        assert Someone(own_site, ANNA).accept(inbox.link(ANNA)).status_code == 303
        eventually(lambda: sorted(errors(own_site)) == [("452 mailbox full",), ("550 gone",)])
        inbox.answers.clear()
        own_site.now += timedelta(days=5)
        all_sent(own_site)
    assert [to for [to], _ in inbox.got] == [ANNA, "full@alder.example"]


@pytest.fixture
def tls(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    context.trust = lambda: monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    return context


def test_beyond_loopback_a_password_and_a_link_go_only_over_checked_tls(own_site, tls):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given == (b"me", b"p@ss"), handled=False)

    assert MailServer.at("smtp://mail.example.com").tls_needed
    assert not MailServer.at("smtp://mail.example.com:25?tls=off").tls_needed
    options = {"tls_context": tls, "authenticator": check, "auth_required": True}
    with mail_server(**options) as inbox:
        remote = MailServer.at(inbox.url.replace("//", "//me:p%40ss@"))
        own_site.service.mail_server = replace(remote, tls_needed=True)
        invite(own_site.ledger())
        assert "CERTIFICATE_VERIFY_FAILED" in errors(own_site)[0][0] and not inbox.got
        tls.trust()
        own_site.now += timedelta(minutes=1)
        assert "/console/join" in inbox.link(ANNA)


def test_without_a_server_mail_is_a_private_file_with_its_link_in_one_piece(own_site):
    invite(own_site.ledger(), "Ærø")
    [file] = eventually(lambda: list(own_site.service.mail_folder.glob("*.eml")))
    assert file.stat().st_mode & 0o077 == 0
    assert message_from_bytes(file.read_bytes(), policy=policy.SMTP)["To"] == ANNA
    [link] = [line for line in file.read_text().splitlines() if line.startswith("http")]
    assert Someone(own_site, ANNA).accept(link).status_code == 303


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SMTP_URL", "http://me:secret@mail.example.com"),
        ("SMTP_URL", "smtp://me:secret"),
        ("COMMONDAY_PUBLIC_URL", "clearing.example.com"),
        ("COMMONDAY_MAIL_FROM", "nobody"),
    ],
)
def test_a_wrong_setting_is_named_without_its_password(tmp_path, name, value):
    done = command("serve", "--data", tmp_path, "--port", "0", **{name: value})
    assert done.returncode and f"{name} is wrong" in done.stderr and "secret" not in done.stderr


@pytest.mark.full
def test_a_notice_survives_a_crash_between_its_event_and_its_mail(tmp_path):
    with mail_server() as inbox:
        with Server(tmp_path, SMTP_URL=inbox.url) as first:
            ledger = create_ledger(first.url)
            first.inbox = inbox
            joined(first, ledger, "A", ANNA)
            ledger.send(CHAIN)
            ledger.run()
        with Server(tmp_path, "--no-worker", SMTP_URL=inbox.url) as second:
            ok(Ledger(second.url, ledger.id).settle("1-1", "fail"))
            second.kill()
        assert inbox.to(ANNA, "Urgent") == []
        with Server(tmp_path, SMTP_URL=inbox.url, COMMONDAY_PUBLIC_URL="https://clearing.example"):
            told = inbox.next(ANNA, "Urgent")
    assert "DON'T PAY 0.60 EUR" in told and "https://clearing.example/console/" in told
    assert inbox.to(ANNA, "Urgent")[0]["From"] == "Commonday <commonday@clearing.example>"


@pytest.mark.parametrize(
    ("stage", "answer", "final"),
    [
        ("DATA", "550 5.4.5 Daily user sending limit exceeded", False),
        ("DATA", "554 5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException", False),
        ("DATA", "554 5.6.0 Message is malformed", True),
        ("RCPT", "553 5.7.1 <me@x.example>: Sender address rejected: not owned by user", False),
        ("RCPT", "554 5.7.1 Relay access denied", False),
        ("RCPT", "452 4.2.2 Mailbox full", False),
        ("RCPT", "550 5.1.1 User unknown in relay recipient table", True),
        ("RCPT", "501 5.1.3 Bad recipient address syntax", True),
        ("RCPT", "554 5.7.1 Recipient address rejected: Access denied", True),
    ],
)
def test_only_a_fault_of_the_recipient_or_the_mail_is_final(stage, answer, final):
    said = int(answer[:3]), answer[4:].encode()
    error = SMTPDataError(*said) if stage == "DATA" else SMTPRecipientsRefused({ANNA: said})
    assert is_final(error) is final


@pytest.mark.parametrize("without", ["PLAIN", "LOGIN"])
def test_a_password_may_have_any_letters(without):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given == (b"me", "pä€".encode()), handled=False)

    options = {"auth_require_tls": False, "auth_exclude_mechanism": [without]}
    with mail_server(authenticator=check, **options) as inbox:
        server = MailServer.at(inbox.url.replace("//", "//me:p%C3%A4%E2%82%AC@"))
        with server.connection("x.example") as connection:
            assert connection.noop()[0] == 250
        with pytest.raises(SMTPAuthenticationError), replace(server, password="ö").connection("x"):
            pass


def test_a_server_that_takes_no_password_gets_a_token_for_the_clients_secret():
    class TokenInbox(Inbox):
        async def auth_XOAUTH2(self, server, args):  # noqa: N802
            given = await server.challenge_auth("")
            return AuthResult(success=given == b"user=me\1auth=Bearer T\1\1", handled=False)

    def token(form):
        asked = form["grant_type"], form["client_id"], form["client_secret"], form["scope"]
        right = asked == ("client_credentials", "app", "secret", "mail")
        return {"access_token": "T"} if right else ("", 401)

    with Provider() as provider, mail_server(TokenInbox(), auth_require_tls=False) as inbox:
        provider.spoil["/token"] = lambda _: token(provider.forms["/token"])
        server = MailServer.at(inbox.url.replace("//", "//me:secret@"))
        server = replace(server, oauth=OAuthClient(f"{provider.url}/token", "app", "mail"))
        with server.connection("x.example") as connection:
            assert connection.noop()[0] == 250
        with pytest.raises(OSError, match="401"), replace(server, password="x").connection("x"):
            pass
