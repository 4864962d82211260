"""The printable set-off notice."""

from collections.abc import Mapping
from typing import Any

from commonday.formats.reports.pages import environment

_PAGES = environment("commonday.formats.reports")


def notice(statement: Mapping[str, Any], labels: Mapping[str, str]) -> str:
    return _PAGES.get_template("notice.html").render(s=statement, labels=labels)
