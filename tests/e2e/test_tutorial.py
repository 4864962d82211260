"""The manual's examples, run on a real server.

A page's `bash` blocks are run in one shell. Each must print the `text` block that follows it, or
nothing if none does. In a `text` block, `…` stands for any part of a line, and alone for any lines.
"""

import re
import subprocess
import sys

import pytest

from tests.processes import ADMIN_KEY, ROOT, environment

TUTORIAL = ROOT / "docs/start/tutorial.md"
STEP = re.compile(r"```bash\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.S)
END_OF_STEP = "-- end of step --"


def fits(printed, promised):
    pattern = "".join(
        r"(?:.*\n)*" if line == "…" else ".*".join(map(re.escape, line.split("…"))) + r"\n"
        for line in promised.splitlines()
    )
    lines = printed.replace("\N{BYTE ORDER MARK}", "").splitlines()
    return re.fullmatch(pattern, "".join(f"{line.strip()}\n" for line in lines if line.strip()))


def follow(pages, site, folder, ledger="tutorial"):
    steps = [step for page in pages for step in STEP.findall(page.read_text())]
    script = "".join(f"{commands}echo '{END_OF_STEP}'\n" for commands, _ in steps)
    (folder / ".venv").symlink_to(sys.prefix)
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script.replace("tutorial", ledger)],
        cwd=folder,
        env=environment(KEY=ADMIN_KEY, COMMONDAY_URL=site.url, no_proxy="127.0.0.1"),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    printed = done.stdout.replace(ledger, "tutorial").split(f"{END_OF_STEP}\n")[:-1]
    for (commands, promised), output in zip(steps, printed, strict=True):
        assert fits(output, promised), f"{commands}\nprinted:\n{output}\nand not:\n{promised}"


def test_the_tutorial_prints_what_it_says(site, tmp_path):
    page = TUTORIAL.read_text()
    promises = [promised for _, promised in STEP.findall(page) if promised]
    assert len(promises) == page.count("```text") > 0
    follow([TUTORIAL], site, tmp_path)


@pytest.mark.full
def test_the_how_to_pages_carry_on_from_the_tutorial(own_site, tmp_path):
    pages = sorted((ROOT / "docs/how-to").glob("*.md"))
    with_output = [page for page in pages if "```text" in page.read_text()]
    follow([TUTORIAL, *with_output], own_site, tmp_path, ledger="carried-on")


def test_another_amount_or_another_line_does_not_fit():
    assert fits("refund/41 800.00\r\nok\nok\n", "refund/… 800.00\n…\n")
    assert not fits("refund/41 900.00\n", "refund/… 800.00\n")
    assert not fits("800.00\n300.00\n", "800.00\n")
