"""What a page says after a form has done its work."""

from commonday.kernel.messages import _

DONE = {
    "created": _("The ledger is ready. Upload invoices next."),
    "saved": _("Saved. It applies from the next open day."),
    "recorded": _("Recorded."),
    "requested": _("Sent. It waits for the other firm to confirm it."),
    "objected": _(
        "That clearing is called off. If the invoice is paid, record the payment too. If not, it "
        "can clear again once you upload a list that has it."
    ),
    "revoked": _("The key is revoked, and whoever used it is signed out."),
    "stored": _("The file is stored."),
    "filed": _("The payment file is ready to download."),
    "filed_in_part": _("The file is ready, without the transfers that a bank would refuse."),
    "filed_twice": _(
        "Two files are ready, since only some transfers are SEPA. Send the bank both."
    ),
    "known": _("The ledger had this transfer already, and counts it once."),
    "resolved": _("That is settled. What was on hold is free again."),
    "signed": _("Your signature is recorded."),
    "countered": _("The counter-offer is made. Every firm has to sign it, yours too."),
    "merged": _("The two are one firm now."),
    "forgotten": _("Forgotten. The next file is read without it."),
    "voided": _("The file is void. Don't send it to the bank."),
    "submitted": _("The bank account waits for a second person: a colleague, or an operator."),
    "approved": _("Approved. Those who have accepted are told that they can sign in."),
    "withdrawn": _("The invitation is withdrawn, and its links no longer work."),
    "listed": _("The firms are registered, and their invitations are on their way."),
    "added": _("They have the role, and a mail tells them how to sign in."),
    "removed": _("That access has ended. Any other role of theirs stays."),
    "person_erased": _("The person is erased."),
    "resent": _("It will be sent again."),
    "none_to_resend": _("There was nothing to send again."),
    "webhook_deleted": _("The webhook is deleted."),
    "other_role": _(
        "That link is for another role than the one you are signed in with. Sign out, and sign in "
        "by e-mail with the address that got it."
    ),
    "listed_to_files": _(
        "The firms are registered. There is no mail server, so their invitations are files in the "
        "mail folder. “Send again” shows a link here."
    ),
    "erased": _("Your account is erased."),
    "left": _("The firm has left the ledger."),
    "ended": _("Sign in to go on."),
    "out": _("You have signed out."),
    "undone": _("That is undone."),
    "unchanged": _("Nothing was changed, so there was nothing to save."),
}
