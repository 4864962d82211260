"""Long tests run a share by default, and their whole with --full."""

from contextlib import chdir

import pytest

from tests import processes

FULL = False
"""Set before any test is collected."""


def share(usual, whole):
    return whole if FULL else usual


def some(cases, *usual):
    """All of these parameters with --full, and otherwise only the usual ones."""
    assert set(usual) <= set(cases)
    return [
        pytest.param(
            *case if isinstance(case, tuple) else [case],
            marks=[] if case in usual else pytest.mark.full,
        )
        for case in cases
    ]


def commonday(*arguments, cwd=".", **env):
    """A process of its own with --full, or if it takes over signals and logging."""
    if FULL or arguments[0] in ("serve", "worker"):
        return processes.commonday(*arguments, cwd=cwd, **env)
    with chdir(cwd):
        return processes.command(*arguments, **env)
