"""Tell an e-invoice's syntax from its root, and find the e-invoices among a PDF's attachments."""

import base64
from collections.abc import Callable, Sequence
from contextlib import suppress
from xml.etree.ElementTree import Element

from commonday.formats.einvoices import en16931, facturae, fatturapa, ksef
from commonday.formats.einvoices.document import Document
from commonday.formats.elements import every, outermost, parsed
from commonday.formats.limits import UnreadableError
from commonday.kernel.messages import ByAudience, Joined, _
from commonday.kernel.refusals import quoted

Reader = Callable[[Element], list[Document]]
_ROOTS: dict[str, tuple[str, Reader]] = {
    "Invoice": ("an EN 16931", lambda root: [en16931.read(root, en16931.UBL)]),
    "CreditNote": ("an EN 16931", lambda root: [en16931.read(root, en16931.UBL)]),
    "CrossIndustryInvoice": ("an EN 16931", lambda root: [en16931.read(root, en16931.CII)]),
    "CrossIndustryDocument": ("a ZUGFeRD 1", lambda root: [en16931.read(root, en16931.ZUGFERD_1)]),
    "FatturaElettronica": ("a FatturaPA", fatturapa.read),
    "FatturaElettronicaSemplificata": ("a FatturaPA", fatturapa.read),
    "Faktura": ("a KSeF", ksef.read),
    "Facturae": ("a Facturae", facturae.read),
}
# What the Romanian and the Italian exchanges pack beside an invoice.
_COMPANIONS = ("Signature", "FileMetadati", "MetadatiInvioFile", "metadatiFattura")
_USUAL_NAMES = ("factur-x.xml", "zugferd-invoice.xml", "xrechnung.xml")
Found = tuple[list[Document], str]
"""With a note on what they were read as."""


def _signed(root: Element) -> Element:
    """Most signatures sit in the invoice. Some wrap it, as it is or in base64."""
    if root.tag not in ("Signature", "AFIRMA"):
        return root
    inside = list(outermost(root, _ROOTS))
    for packed in every(root, "Object|CONTENT"):
        with suppress(ValueError):  # it is some other thing that is signed
            data = base64.b64decode("".join((packed.text or "").split()), validate=True)
            if data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
                inside.append(parsed(data))
    if len(inside) > 1:
        raise UnreadableError(_("The signature wraps several files. Send each by itself."))
    return inside[0] if inside else root


def read(data: bytes) -> Found:
    root = _signed(parsed(data))
    if root.tag == "StandardBusinessDocument" and len(root):
        root = root[-1]  # a Peppol envelope
    tag = root.tag
    if tag in _COMPANIONS:
        return [], ""
    if tag not in _ROOTS:
        raise UnreadableError(
            _(
                "The XML's root is {tag}. Send an EN 16931 invoice in UBL or CII, ZUGFeRD, "
                "FatturaPA, KSeF or Facturae.",
                tag=quoted(tag),
            )
        )
    name, reader = _ROOTS[tag]
    if not (documents := reader(root)):
        raise UnreadableError(_("The {tag} has no invoice in it. Export it again.", tag=tag))
    return documents, _(
        "Read as {name} e-invoice.", name=ByAudience(name, name.partition(" ")[2])
    ).plainly("Read as an e-invoice in the format {name}.")


def read_attached(attachments: Sequence[tuple[str, bytes]]) -> Found:
    """The one under the standard's own name is the invoice, and any other only supports it."""
    usual = [file for file in attachments if file[0].lower() in _USUAL_NAMES]
    documents: list[Document] = []
    notes: list[str] = []
    for name, data in usual or attachments:
        try:
            found, note = read(data)
        except UnreadableError as error:
            if usual or b"CrossIndustry" in data[:2000] or b":Invoice-2" in data[:2000]:
                raise
            notes.append(
                _(
                    "The attachment {name} was passed over. {error}",
                    name=quoted(name),
                    error=str(error),
                )
            )
        else:
            documents += found
            notes.insert(0, note)
    others = [quoted(name) for name, _ in attachments if usual and name.lower() not in _USUAL_NAMES]
    notes += (
        [_("Other attachments were passed over: {others}.", others=", ".join(others[:10]))]
        if others
        else []
    )
    return documents, Joined(dict.fromkeys(notes))
