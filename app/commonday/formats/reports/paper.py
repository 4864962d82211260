"""A paper for the accountant, as a PDF."""

from collections import defaultdict
from datetime import datetime

from msgspec.structs import astuple

from commonday.formats.languages import language
from commonday.formats.reports.pdf import MONO, Pdf
from commonday.kernel.events import Side
from commonday.kernel.ledger.postings import Document
from commonday.kernel.messages import Joined, _, dated
from commonday.kernel.reports import paper as rules
from commonday.kernel.reports.paper import Paper, PaperLine, PaperParty
from commonday.kernel.reports.statement import LineKind
from commonday.kernel.settings import Discharge


def as_pdf(paper: Paper, number: int, replaces: int | None, now: datetime) -> bytes:
    return _Writer(paper).write(number, replaces, now)


def _party(party: PaperParty) -> str:
    name = party.name or _("{firm} (the operator has no legal name)", firm=party.id)
    tax = _("Tax id: {id}", id=party.tax_id) if party.tax_id else _("The operator has no tax id")
    return Joined([name, party.address or "", tax], "\n")


def _what(line: PaperLine) -> str:
    if line.kind is LineKind.INSTRUCTION:
        return _("To pay instead") if line.side is Side.PAYABLE else _("To receive instead")
    if line.kind is LineKind.REVERSAL:
        return _("Taken back")
    return _("Set off") if line.kind is LineKind.SET_OFF else _("Redirected")


def _order(line: PaperLine) -> tuple[object, ...]:
    return line.day, line.operation or 0, line.side, line.debt.date, line.debt.number


def _discharge(discharge: Discharge) -> str:
    return {
        Discharge.ON_PERFORMANCE: _(
            "A redirected amount is settled once the redirected payment is paid. If that fails, "
            "the amount comes back to its invoices."
        ),
        Discharge.INSTRUCTION_ONLY: _(
            "A redirected amount is settled once the redirected payment is confirmed as final. If "
            "that fails, the amount comes back to its invoices."
        ),
        Discharge.NOVATION: _(
            "A redirected payment takes the place of the amounts on its invoices for good, even "
            "if it is not paid."
        ),
    }[discharge]


class _Writer:
    def __init__(self, paper: Paper) -> None:
        self.paper, self.speech = paper, language(paper.language)
        self.pdf = Pdf(self.speech.say)

    def amount(self, cents: int) -> str:
        return self.speech.amount(cents, self.paper.currency)

    def write(self, number: int, replaces: int | None, now: datetime) -> bytes:
        paper, pdf, words = self.paper, self.pdf, self.paper.wording
        pdf.title(words.title or "")
        facts: list[tuple[str, str]] = [
            (_("Paper number"), str(number)),
            (_("Period"), _("{start} to {end}", start=dated(paper.start), end=dated(paper.end))),
            (_("Firm"), _party(paper.firm)),
            *([(_("Operator"), _party(paper.operator))] if paper.operator else []),
            (_("Ledger"), paper.ledger),
            (_("Issued"), self.speech.moment(now)),
        ]
        if replaces:
            text = _("This paper replaces paper number {number}.", number=replaces)
            facts.insert(1, (_("Correction"), text))
        pdf.table((1, 4), facts)
        pdf.text(words.opening or "")
        self.totals()
        self.lines()
        self.terms()
        self.seals()
        pdf.heading(_("Notes"))
        pdf.text(words.closing or "")
        if pdf.spelled_out:
            pdf.text(
                _(
                    "Characters that this paper's font can't show are given in Latin letters, "
                    "followed by their Unicode numbers in square brackets."
                )
            )

        def footer(page: int) -> str:
            text = _("Paper number {number}, page {page}", number=number, page=page)
            return Joined([paper.ledger, text], " · ")

        return pdf.finish(words.title or "", paper.language, footer)

    def totals(self) -> None:
        sums = rules.totals(self.paper.lines)
        payable, receivable = astuple(sums.payable), astuple(sums.receivable)
        names = (
            _("Set off"),
            _("Redirected"),
            _("New redirected payments"),
            _("Taken back"),
        )
        rows = [*zip(names, payable, receivable, strict=True)]
        rows.append((_("Change in the period"), sum(payable), sum(receivable)))
        self.pdf.heading(_("Totals, in {currency}", currency=self.paper.currency))
        self.pdf.table(
            (2, 1, 1),
            [(name, self.amount(owes), self.amount(owed)) for name, owes, owed in rows],
            ("", _("The firm owes"), _("The firm is owed")),
            figures=2,
            has_total=True,
        )
        self.pdf.text(_("An amount with a minus sign lowers a debt, and any other raises it."), 7.5)

    def row(self, line: PaperLine) -> list[str]:
        debt, change, day = line.debt, self.amount(line.amount_cents), self.speech.day
        invoice = line.document is Document.INVOICE
        return [
            day(line.day),
            str(line.operation or ""),
            _what(line),
            debt.number if invoice else _("Redirected payment {number}", number=debt.number),
            day(debt.date) if invoice else _("due {day}", day=dated(debt.date)),
            self.amount(debt.amount_cents),
            *((change, "") if line.side is Side.PAYABLE else ("", change)),
        ]

    def lines(self) -> None:
        self.pdf.heading(_("By partner, in {currency}", currency=self.paper.currency))
        if not self.paper.lines:
            self.pdf.text(_("Nothing was set off or redirected for the firm in this period."))
        by_partner = defaultdict[str, list[PaperLine]](list)
        for line in self.paper.lines:
            by_partner[line.partner].append(line)
        head = [_("Cleared on"), _("Receipt"), _("What was done"), _("Invoice"), _("Invoice date")]
        head += [_("Invoice amount"), _("The firm owes"), _("The firm is owed")]
        for partner in self.paper.partners:
            own = sorted(by_partner[partner.id], key=_order)
            sums = [sum(line.amount_cents for line in own if line.side is side) for side in Side]
            total = [_("Total"), *[""] * 5, *map(self.amount, sums)]
            self.pdf.table(
                (57, 38, 66, 78, 57, 64, 66, 66),
                [*map(self.row, own), total],
                head,
                _party(partner),
                figures=3,
                has_total=True,
            )

    def terms(self) -> None:
        pdf = self.pdf
        pdf.heading(_("The operator's terms"))
        pdf.text(_discharge(self.paper.discharge))
        if not self.paper.terms:
            pdf.text(_("The operator had stated no terms in this ledger at the time."))
        for terms in self.paper.terms:
            if terms.accepted_on:
                day = dated(terms.accepted_on)
                said = _("Version {n}, which the firm accepted on {day}:", n=terms.version, day=day)
            else:
                said = _("Version {n}, which the firm had not accepted here:", n=terms.version)
            pdf.text(said)
            pdf.text(terms.text, 7.5)

    def seals(self) -> None:
        pdf, last = self.pdf, self.paper.seals[-1]
        pdf.heading(_("The seal"))
        pdf.text(
            _(
                "The operator signs a seal as each day closes. The seal of {day} covers all that "
                "the ledger had recorded by then, and so every line of this paper.",
                day=dated(last.day),
            )
        )
        signed = (
            (_("Hash of the log"), last.head),
            (_("Public key"), last.public_key),
            (_("Signature"), f"{last.signature[:64]}\n{last.signature[64:]}"),
        )
        pdf.table((1, 2), signed, codes=True)
        pdf.text(
            _(
                "To verify a line, download the receipt with its number from the ledger, and get "
                "the public key from the operator in another way. This command then checks the "
                "receipt, with no server:"
            )
        )
        pdf.text("commonday verify receipt.json --public-key KEY", 7.5, MONO)
        pdf.text(
            _(
                "The receipt has the root of its day's seal, as below. What was taken back has no "
                "receipt of its own, and an auditor verifies it in the ledger's log."
            )
        )
        roots = [(_("Root of {day}", day=dated(seal.day)), seal.root) for seal in self.paper.seals]
        pdf.table((1, 2), roots, codes=True)
