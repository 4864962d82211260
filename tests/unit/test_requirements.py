"""The project asks for no older version of a library than the one that is tested."""

import tomllib

from packaging.requirements import Requirement
from packaging.version import Version

from tests.processes import ROOT


def test_each_lower_bound_is_the_locked_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    locked = {}
    for pin in map(Requirement, (ROOT / "requirements-dev.txt").read_text().splitlines()):
        [version] = (Version(each.version) for each in pin.specifier)
        locked[pin.name] = min(version, locked.get(pin.name, version))
    needed = [*project["dependencies"], *project["optional-dependencies"]["agents"]]
    for need in map(Requirement, needed):
        least = [Version(each.version) for each in need.specifier if each.operator in (">=", "==")]
        assert least == [locked[need.name]], need
