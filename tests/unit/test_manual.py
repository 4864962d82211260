"""The manual holds together: its links lead somewhere, and its index has every page."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INDEX = ROOT / "docs/README.md"
PAGES = sorted((ROOT / "docs").rglob("*.md"))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def links(page):
    """Each relative link as written, with its file and its anchor."""
    for link in re.findall(r"\]\((?![a-z]+:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield link, (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_and_anchor_resolves():
    broken = [
        f"{page.relative_to(ROOT)}: {link}"
        for page in (ROOT / "README.md", *PAGES)
        for link, file, anchor in links(page)
        if not file.is_file() or (anchor and anchor not in anchors(file))
    ]
    assert not broken, "\n".join(broken)


def test_the_index_lists_every_page():
    assert set(PAGES) - {file for _, file, _ in links(INDEX)} == {INDEX}


SOURCE = ROOT / "app/commonday"


def test_the_files_that_the_developers_page_names_exist():
    page = (ROOT / "docs/development.md").read_text()
    paths = set(re.findall(r"`(\w+/[\w/]+\.py)`", page))
    assert len(paths) > 20
    assert not [p for p in paths if not (ROOT / p).exists() and not (SOURCE / p).exists()]


def test_its_money_event_is_in_just_the_files_that_it_lists():
    section = (ROOT / "docs/development.md").read_text().partition("## A new money event")[2]
    listed = set(re.findall(r"^\| `([\w/]+\.py)` \|", section.partition("\n## ")[0], re.M))
    names = re.compile(r"InstructionAwaited|instruction\.awaited|class Awaiting\b")
    found = {p for p in SOURCE.rglob("*.*") if p.suffix in (".py", ".txt", ".html")}
    assert {str(p.relative_to(SOURCE)) for p in found if names.search(p.read_text())} == listed
    assert len(listed) <= 8
