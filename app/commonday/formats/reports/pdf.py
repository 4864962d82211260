"""Text and tables on A4, in a font that has Europe's alphabets. Users' text stays text."""

import threading
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from io import BytesIO
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from anyascii import anyascii
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Paragraph, SimpleDocTemplate, Table

PLAIN, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
_MARGIN, _PADDING, _SMALL, _SMALLEST = 48, 3, 7.5, 5.5
_WIDTH = A4[0] - 2 * _MARGIN - 12
_RULE, _SHADE = HexColor("#c8ccd0"), HexColor("#eef0f2")
_ROWS = 200
"""A table is laid out anew on each page that it reaches, so a long one is cut into several."""
_FONTS_IN_USE = threading.Lock()


@cache
def _letters() -> frozenset[int]:
    folder = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    fonts = [TTFont(name, folder / f"{name}.ttf") for name in (PLAIN, BOLD, MONO)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset(fonts[0].face.charToGlyph.keys() & fonts[1].face.charToGlyph.keys())


def _prints(letter: str) -> bool:
    """Hebrew and Arabic are in the font, but would come out backwards."""
    if letter in "\n\u00a0\u202f":
        return True
    plain = letter.isprintable() and unicodedata.bidirectional(letter) not in ("R", "AL")
    return plain and ord(letter) <= 0xFFFF and ord(letter) in _letters()


class Pdf:
    def __init__(self, say: Callable[[str], str]) -> None:
        self._say, self._story = say, list[object]()
        self.spelled_out = False
        """Whether a character had to be given as its code."""
        with _FONTS_IN_USE:
            _letters()

    def _printable(self, text: str) -> str:
        text = unicodedata.normalize("NFC", self._say(text)).replace("\t", " ")
        if text.isascii() and text.isprintable():
            return text
        return "".join(self._run(prints, "".join(run)) for prints, run in groupby(text, _prints))

    def _run(self, prints: bool, run: str) -> str:
        if prints:
            return run
        self.spelled_out = True
        latin = "".join(filter(str.isprintable, anyascii(run)))
        return f"{latin}[{' '.join(f'U+{ord(letter):04X}' for letter in run)}]"

    def _paragraph(self, text: str, font: str, size: float, **style: object) -> object:
        return Paragraph(
            escape(text).replace("\n", "<br/>"),
            ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **style),
        )

    def title(self, text: str) -> None:
        self._story.append(self._paragraph(self._printable(text), BOLD, 15, spaceAfter=8))

    def heading(self, text: str) -> None:
        heading = self._paragraph(self._printable(text), BOLD, 11, spaceBefore=14, spaceAfter=4)
        self._story += [CondPageBreak(110), heading]

    def text(self, text: str, size: float = 8.5, font: str = PLAIN) -> None:
        for line in filter(str.strip, self._printable(text).split("\n")):
            self._story.append(self._paragraph(line, font, size, spaceBefore=4, spaceAfter=2))

    def _cell(self, text: str, width: float, font: str, right: bool) -> object:
        """Most fit on a line, and a string is far quicker than a paragraph."""
        text = self._printable(text)
        if "\n" not in text and pdfmetrics.stringWidth(text, font, _SMALL) <= width - 2 * _PADDING:
            return text
        # An amount or a word is made smaller before it is broken.
        widest = max(pdfmetrics.stringWidth(word, font, 1) for word in (*text.split(), "0"))
        size = min(_SMALL, 0.99 * (width - 2 * _PADDING) / widest)
        size = size if right or size >= _SMALLEST else _SMALL
        return self._paragraph(text, font, size, alignment=TA_RIGHT if right else TA_LEFT)

    def table(
        self,
        shares: Sequence[int],
        rows: Sequence[Sequence[str]],
        head: Sequence[str] = (),
        caption: str = "",
        figures: int = 0,
        has_total: bool = False,
        codes: bool = False,
    ) -> None:
        """The last so many columns are `figures`, or the last one has `codes`. The caption and the
        head are on each page."""
        widths, last = [_WIDTH * share / sum(shares) for share in shares], len(shares) - 1

        def cells(row: Sequence[str], font: str) -> list[object]:
            return [
                self._cell(text, width, MONO if codes and n == last else font, n > last - figures)
                for n, (text, width) in enumerate(zip(row, widths, strict=True))
            ]

        for first in range(0, len(rows), _ROWS):
            top = [[self._cell(caption, _WIDTH, BOLD, False), *[""] * last]] if caption else []
            top += [cells(head, PLAIN)] if head else []
            body = [cells(row, PLAIN) for row in rows[first : first + _ROWS]]
            style: list[tuple[object, ...]] = [
                ("FONT", (0, 0), (-1, -1), PLAIN, _SMALL, 1.35 * _SMALL),
                ("VALIGN", (0, 0), (-1, -1), "TOP"),
                ("LINEBELOW", (0, 0), (-1, -1), 0.25, _RULE),
                *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
                *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
            ]
            if figures:
                style.append(("ALIGN", (-figures, 0), (-1, -1), "RIGHT"))
            if codes:
                style.append(("FONTNAME", (-1, len(top)), (-1, -1), MONO))
            if top:
                style.append(("BACKGROUND", (0, 0), (-1, len(top) - 1), _SHADE))
            if caption:
                style += [("SPAN", (0, 0), (-1, 0)), ("FONTNAME", (0, 0), (-1, 0), BOLD)]
            if has_total and first + _ROWS >= len(rows):
                body[-1] = cells(rows[-1], BOLD)
                style.append(("FONTNAME", (0, -1), (-1, -1), BOLD))
            # A caption that is taller than a page could not be repeated on each.
            repeated = len(top) * (len(self._printable(caption)) < 2000)
            table = Table(top + body, widths, style=style, repeatRows=repeated, splitInRow=20)
            table.spaceBefore, table.spaceAfter = 4, 4
            self._story += [CondPageBreak(70), table]

    def finish(self, title: str, language: str, footer: Callable[[int], str]) -> bytes:
        """The same content gives the same bytes."""

        def foot(canvas: Canvas, document: SimpleDocTemplate) -> None:
            canvas.setFont(PLAIN, 7)
            canvas.drawString(_MARGIN + 6, _MARGIN / 2, self._printable(footer(document.page)))

        margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
        document = SimpleDocTemplate(
            out := BytesIO(),
            pagesize=A4,
            title=self._printable(title),
            author="",
            subject="",
            creator="Commonday",
            lang=language,
            invariant=True,
            initialFontName=PLAIN,
            **margins,
        )
        with _FONTS_IN_USE:
            document.build(self._story, onFirstPage=foot, onLaterPages=foot)
        return out.getvalue()
