"""Run many seeds of the world against the pure rules, or against a real server of its own."""

import argparse
import json
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from commonday.store.postgres.embedded import EmbeddedPostgres
from tests.site import Site, new_database
from tests.world.month import Month
from tests.world.network import results
from tests.world.ports import Http, Pure
from tests.world.quarter import Quarter
from tests.world.world import World

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--first", type=int, default=0)
parser.add_argument("--seeds", type=int, default=100)
parser.add_argument("--server", action="store_true", help="over HTTP, on the embedded Postgres")
parser.add_argument("--month", action="store_true", help="a month of firms that behave well")
parser.add_argument("--quarter", action="store_true", help="a quarter of clerks' reports")
parser.add_argument("--network", action="store_true", help="200 firms that pay late: a table")
parser.add_argument("--change", type=json.loads, help="with --network: its settings, as JSON")
given = parser.parse_args()
if given.network:
    seeds = range(given.first, given.first + given.seeds)
    names = ["network"] if given.change else results.RUNS
    print(results.table(seeds, partial(Pure, remembers=True), names, given.change))
    sys.exit()
counts, failed = Counter(), []
with ExitStack() as stack:
    connect = Pure
    if given.server:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        (postgres := EmbeddedPostgres(Path(folder))).start()
        stack.callback(postgres.stop)
        # A file is never dated before the clock's day, so the clock stands where the world starts.
        site = Site(new_database(postgres.url), Path(folder), datetime(2025, 1, 1, tzinfo=UTC), 59)
        connect = partial(Http, stack.enter_context(site).url, site=site)
    for seed in range(given.first, given.first + given.seeds):
        try:
            kind = Month if given.month else partial(World, watched=True)
            counts += (Quarter(seed) if given.quarter else kind(seed, connect)).live()
        except Exception as error:
            if given.seeds == 1:
                raise
            failed.append(seed)
            print(f"seed {seed}: {error!r:.300}")
print(f"{given.seeds - len(failed):,} of {given.seeds:,} seeds hold.")
print(", ".join(f"{name} {count:,}" for name, count in sorted(counts.items())))
sys.exit(bool(failed))
