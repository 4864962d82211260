import ast
import re
from string import Formatter

import pytest
from jinja2 import Environment, nodes

from tests import catalogs
from tests.pseudo import bare

IN_ENGLISH = (
    *("agents/", "analysis/", "api/openapi/", "audit/", "cli/"),
    *("service/audit/backups.py", "service/audit/recovery.py", "service/demo/"),
)
"""Only a command or a program meets what these refuse."""
each_language = pytest.mark.parametrize("code", catalogs.CODES)


def translated(code):
    found = (message for message in catalogs.read(code) if message.id)
    return {m.id if isinstance(m.id, str) else tuple(m.id): m for m in found}


def placeholders(pattern):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(pattern) if name is not None}


def test_every_id_is_a_literal():
    assert [use.place for use in catalogs.uses() if use.id is None] == []


@each_language
def test_no_message_is_missing(code):
    have = {id for id, message in translated(code).items() if catalogs.is_translated(message)}
    missing = {id: places[0] for id, places in catalogs.places().items() if id not in have}
    assert missing == {}


@each_language
def test_no_translation_is_unused_or_fuzzy(code):
    used = catalogs.places()
    found = translated(code).items()
    assert [
        id for id, m in found if m.fuzzy or (catalogs.is_translated(m) and id not in used)
    ] == []


@each_language
def test_a_translation_has_the_placeholders_of_its_id(code):
    wrong = []
    for id, message in translated(code).items():
        if catalogs.is_translated(message):
            pairs = (
                zip(id, message.string, strict=True)
                if message.pluralizable
                else [(id, message.string)]
            )
            wrong += [text for form, text in pairs if placeholders(form) != placeholders(text)]
    assert wrong == []


def python_files():
    for file in sorted(catalogs.ROOT.rglob("*.py")):
        yield file.relative_to(catalogs.ROOT).as_posix(), ast.parse(file.read_text("utf-8"))


def calls(tree):
    for call in ast.walk(tree):
        if isinstance(call, ast.Call):
            yield getattr(call.func, "id", None) or getattr(call.func, "attr", ""), call


def test_every_placeholder_is_given_an_argument():
    wrong = []
    for file, tree in python_files():
        for name, call in calls(tree):
            if name in ("_", "plainly") and isinstance(call.args[0], ast.Constant):
                made = call.func.value if name == "plainly" else call
                given = {each.arg for each in (*call.keywords, *getattr(made, "keywords", ()))}
                wanted = {name for name, _ in placeholders(call.args[0].value)}
                if None not in given and not wanted <= given | {"n"}:
                    wrong.append(f"{file}:{call.lineno}")
    assert wrong == []


def is_bare(text):
    match text:
        case ast.IfExp():
            return is_bare(text.body) or is_bare(text.orelse)
        case ast.Call(func=ast.Attribute(value=ast.Constant(), attr="join" | "format")):
            return True
    return isinstance(text, ast.Constant | ast.JoinedStr | ast.BinOp)


def test_no_refusal_is_raised_with_a_bare_string():
    trees, kinds = dict(python_files()), {"RefusalError", "UnreadableError", "WorkLimitError"}
    classes = [c for tree in trees.values() for c in ast.walk(tree) if isinstance(c, ast.ClassDef)]
    while more := {c.name for c in classes if kinds & set(map(ast.unparse, c.bases))} - kinds:
        kinds |= more
    assert {"ConflictError", "TooLargeError", "ProtocolError"} <= kinds
    found = [
        f"{file}:{call.lineno}"
        for file, tree in trees.items()
        if not file.startswith(IN_ENGLISH)
        for name, call in calls(tree)
        if name in kinds and call.args and is_bare(call.args[0])
    ]
    assert found == []


def test_no_branch_of_a_mail_or_the_statement_has_words_outside_a_message():
    files = [
        *catalogs.ROOT.glob("service/notices/templates/*"),
        *catalogs.ROOT.rglob("notice.html"),
    ]
    assert len(files) > 15
    for file in files:
        parts = Environment().parse(file.read_text("utf-8")).find_all(nodes.TemplateData)
        text = "0".join(part.data for part in parts)
        assert bare(re.sub(r"(?s)<style>.*?</style>|<[^>]*>|/console/\S*", " ", text)) == set(), (
            file
        )
