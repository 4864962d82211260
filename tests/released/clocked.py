"""Whichever release is on the path, with a clock that shows what the file in $CLOCK says."""

import os
import time
from datetime import datetime, timedelta
from pathlib import Path

from commonday.cli import script
from commonday.service import work


class Clock(datetime):
    @classmethod
    def now(cls, tz=None):
        """It creeps on a millisecond in each second, so that lists by time have one order."""
        file = Path(os.environ["CLOCK"])
        crept = timedelta(milliseconds=max(0, time.time() - file.stat().st_mtime))
        return datetime.fromisoformat(file.read_text()) + crept


if __name__ == "__main__":
    work.datetime = Clock
    script()
