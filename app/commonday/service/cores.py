"""How many cores this process may really use."""

import os
from math import ceil
from pathlib import Path

# Version 2 has the quota and its period in one file, and version 1 in two.
_LIMITS = (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]))


def usable(root: Path = Path("/")) -> int:
    """The fewest that its affinity, its control group or any group above that allows."""
    given = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    found = [given or 1]
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        for controller, files in _LIMITS:
            if controller in controllers.split(","):
                for folder in (own := Path(group.lstrip("/")), *own.parents):
                    place = root / "sys/fs/cgroup" / controller / folder
                    match " ".join(_text(place / name) for name in files).split():
                        case [quota, period] if quota.isdigit():
                            found.append(ceil(int(quota) / int(period)))
    return min(found)


def _text(path: Path) -> str:
    return path.read_text() if os.access(path, os.R_OK) else ""
