"""`python -m tests.catalogs` brings the catalogs up to date with the code and the templates."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from babel import Locale
from babel.messages import Catalog, pofile
from jinja2 import Environment, nodes

import commonday
from commonday.formats.languages import LANGUAGES

ROOT = Path(commonday.__file__).parent
CODES = [code for code in LANGUAGES if code != "en"]
_IDS = {"_": 1, "plainly": 1, "ngettext": 2}
"""How many of a call's first arguments are ids."""
_HEADER = """\
# Commonday in {name}. These translations are model-made, and no translator has checked them.
# `python -m tests.catalogs` updates this file. docs/reference/languages.md has the terms.

msgid ""
msgstr ""
"Language: {code}\\n"
"Plural-Forms: nplurals=2; plural=(n != 1);\\n"
"Content-Type: text/plain; charset=utf-8\\n"

"""


class Use(NamedTuple):
    id: str | tuple[str, str] | None
    """None if it is no literal."""
    place: str


def _in_python(source: str) -> Iterator[tuple[int, list[object]]]:
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call):
            name = getattr(call.func, "id", "")
            name = "plainly" if getattr(call.func, "attr", "") == "plainly" else name
            if ids := call.args[: _IDS.get(name, 0)]:
                yield call.lineno, [isinstance(a, ast.Constant) and a.value for a in ids]


def _in_template(source: str) -> Iterator[tuple[int, list[object]]]:
    pages = Environment(extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols"])
    for call in pages.parse(source).find_all(nodes.Call):
        if ids := call.args[: _IDS.get(getattr(call.node, "name", ""), 0)]:
            yield call.lineno, [isinstance(a, nodes.Const) and a.value for a in ids]


@cache
def uses() -> list[Use]:
    """Read from syntax trees, since Babel's own extractor skips an id that is no literal."""
    found = []
    for file in sorted(ROOT.rglob("*")):
        if file.suffix == ".py" or (file.is_file() and "templates" in file.parts):
            read = _in_python if file.suffix == ".py" else _in_template
            for line, ids in read(file.read_text("utf-8")):
                id = None if not all(ids) else tuple(ids) if ids[1:] else ids[0]
                found.append(Use(id, f"{file.relative_to(ROOT).as_posix()}:{line}"))
    return found


def places() -> dict[str | tuple[str, str], list[str]]:
    found = defaultdict(list)
    for use in uses():
        if use.id:
            found[use.id].append(use.place)
    return found


def path(code: str) -> Path:
    return ROOT / "locale" / f"{code}.po"


def read(code: str) -> Catalog:
    if not path(code).exists():
        return Catalog(code)
    with path(code).open("rb") as file:
        return pofile.read_po(file, code)


def write(code: str, known: Catalog) -> int:
    """Each message that is in use, with what is known of it. It returns how many are missing."""
    catalog = Catalog()  # with two plural forms, as the header says
    for id in places():
        had = known.get(id)
        kept = had and (had.id == id or tuple(had.id) == id)
        added = catalog.add(id, had.string if kept else None)
        added.flags = {"fuzzy"} if kept and had.fuzzy else set()
    pofile.write_po(out := BytesIO(), catalog, width=0, omit_header=True, sort_output=True)
    header = _HEADER.format(name=Locale(code).english_name, code=code)
    path(code).parent.mkdir(exist_ok=True)
    path(code).write_bytes(header.encode() + out.getvalue().rstrip() + b"\n")
    return sum(not is_translated(message) for message in catalog if message.id)


def is_translated(message) -> bool:
    forms = message.string if message.pluralizable else [message.string]
    return bool(forms) and all(forms)


if __name__ == "__main__":
    for code in CODES:
        print(f"{path(code)}: {write(code, read(code))} to translate")
