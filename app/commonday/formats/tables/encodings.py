"""Turn a text file's bytes into text."""

import codecs
import re

from commonday.formats.limits import UnreadableError
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A code page is plausible if one language accounts for the letters that it yields.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâæçéèêëîïôœùûü", "áéíñóúü", "àèéìòù", "áâãàçéêíóôõú", "åäöæøé"),
    "cp1250": ("ăâîşţ", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "čćđšž"),
}
_PUNCTUATION = "€£¥°§«»‘’“”„–—…·©®™\u00a0"
_ROMANIAN = re.compile(r"furnizor|scaden|valoare|\bs\.?r\.?l\b|\bRO ?\d", re.I)


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if not marked and not encoding and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    name = marked or encoding or "utf-8"
    try:
        return data.decode(name), name
    except LookupError:
        raise UnreadableError(
            _("The encoding {name} is unknown. Try cp1252.", name=quoted(name))
        ) from None
    except ValueError as error:
        start = getattr(error, "start", 0)
        # Letters in valid UTF-8 mean a damaged UTF-8 file, not a code page.
        if marked or encoding or re.search(rb"[\xc2-\xc8][\x80-\xbf]|\xe2[\x80-\x84]", data):
            line = data.count(b"\n", 0, start) + 1
            raise UnreadableError(
                _(
                    "Line {line} is not valid {name}. Save the file as UTF-8, or set encoding=.",
                    line=line,
                    name=name,
                ).plainly("Line {line} is not valid {name}. Save the file as UTF-8.")
            ) from None
    name = _code_page(data)
    return data.decode(name), name


def _code_page(data: bytes) -> str:
    misfits = {}
    for name, alphabets in _ALPHABETS.items():
        try:
            text = data.decode(name)
        except UnicodeDecodeError:
            continue
        # An ordinal sign ends a word such as "Nº"; elsewhere it is a misread letter.
        plain = re.sub(r"(?<=\b[Nn\d])[ºª]", "", text)
        letters = {c for c in set(plain.lower()) if not c.isascii() and c not in _PUNCTUATION}
        strange = len(letters - set("".join(alphabets)) - set("äöüßé"))
        misfits[name] = (strange, min(len(letters - set(alphabet)) for alphabet in alphabets))
    non_latin = re.search(rb"[\xc0-\xff]{5}", data)
    if not misfits or min(misfits.values())[0] > 1 or non_latin or b"\0" in data:
        raise UnreadableError(
            _(
                "The file is not a spreadsheet, an e-invoice, or text in an encoding that can be "
                "told from its bytes. Save it as UTF-8, or name its code page, as in "
                "encoding=cp1251."
            ).plainly(
                "The file is not a spreadsheet, an e-invoice, or text that can be read. Save it "
                "as UTF-8."
            )
        )
    best = [name for name, misfit in misfits.items() if misfit == min(misfits.values())]
    return best[-1] if _ROMANIAN.search(data[:100_000].decode("latin-1")) else best[0]
