"""Send the mail that is due. A crash loses none, but may send one twice under one Message-ID."""

import logging
import smtplib
import threading
from contextlib import ExitStack
from datetime import timedelta
from email import policy
from email.message import EmailMessage
from email.utils import format_datetime

from commonday.kernel import notifications
from commonday.service import mail_folder, smtp
from commonday.service.notices import composing, digests
from commonday.service.notices.composing import Words
from commonday.service.work import Service
from commonday.store.tables import mails, people
from commonday.store.tables.mails import Mail

log = logging.getLogger("commonday.mail")
_IN_HAND = timedelta(minutes=2)
"""After this long, a mail whose worker has died is taken by another."""
_LONGEST_LINE = 998


def _message(service: Service, mail: Mail, words: Words) -> bytes:
    message = EmailMessage(policy.SMTP)
    message["From"], message["To"] = f"Commonday <{service.mail_from}>", mail.recipient
    message["Subject"], message["Date"] = words.subject, format_datetime(service.clock())
    message["Message-ID"] = f"<{mail.id}@{service.mail_from.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    if words.unsubscribe:  # RFC 8058
        message["List-Unsubscribe"] = f"<{words.unsubscribe}>"
        message["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
    # Where it can, a link stays in one piece, for whoever copies it from the file.
    short = max(map(len, words.text.encode().splitlines())) <= _LONGEST_LINE
    as_it_is = short and (words.text.isascii() or not service.mail_server)
    plain = "7bit" if words.text.isascii() else "8bit"
    message.set_content(words.text, cte=plain if as_it_is else "quoted-printable")
    message["Content-Language"] = words.language
    # Folded, a long link would be encoded, and no longer be one.
    return message.as_bytes(policy=policy.SMTP.clone(max_line_length=_LONGEST_LINE))


class _Round:
    """One connection, opened for the first mail that needs it."""

    def __init__(self, service: Service, stack: ExitStack) -> None:
        self.service, self._stack = service, stack
        self._server: smtplib.SMTP | None = None

    def post(self, mail: Mail, message: bytes) -> None:
        service = self.service
        if not service.mail_server:
            mail_folder.put(
                service.mail_folder, mail.recipient, mail.id.hex, mail.created_at, message
            )
            return
        if not self._server:
            own_name = service.mail_from.rpartition("@")[2]
            self._server = self._stack.enter_context(service.mail_server.connection(own_name))
        self._server.sendmail(service.mail_from, [mail.recipient], message)


def send_due(service: Service, stopping: threading.Event) -> None:
    """No transaction is open while the mail server is waited for."""
    with ExitStack() as stack:
        this_round = _Round(service, stack)
        while not stopping.is_set():
            with service.work() as work:
                if not (mail := mails.claim(work.db, work.now, work.now + _IN_HAND)):
                    return
            with service.work(snapshot=not isinstance(mail.about, composing.WITH_A_LINK)) as work:
                words = composing.compose(work, mail)
            try:
                if words:
                    this_round.post(mail, _message(service, mail, words))
            except OSError as error:
                return _put_off(service, mail, error)
            _done(service, mail, words)


def _put_off(service: Service, mail: Mail, error: OSError) -> None:
    # A server's answer may quote the address, so the process's log gets only its kind.
    log.warning("a mail did not go", extra={"mail": str(mail.id), "cause": type(error).__name__})
    with service.work() as work:
        again = (
            None if smtp.is_final(error) else work.now + notifications.retry_after(mail.attempts)
        )
        mails.put_off(work.db, mail, smtp.explained(error), again)


def _done(service: Service, mail: Mail, words: Words | None) -> None:
    with service.work() as work:
        person = people.by_email(work.db, mail.recipient)
        if words and person and isinstance(mail.about, notifications.Digest):
            people.digested(work.db, person.id, words.told, digests.next_morning(work, person))
        if words:
            mails.forgive(work.db, mail.recipient)
        mails.remove(work.db, mail)
