"""Run many seeds of the world against the pure rules, or against a real server of its own."""

import argparse
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from functools import partial

from tests.processes import Server
from tests.world.ports import Http, Pure
from tests.world.world import World

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--first", type=int, default=0)
parser.add_argument("--seeds", type=int, default=100)
parser.add_argument("--server", action="store_true", help="over HTTP, on the embedded Postgres")
given = parser.parse_args()
counts, failed = Counter(), []
with ExitStack() as stack:
    connect = Pure
    if given.server:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        connect = partial(Http, stack.enter_context(Server(folder)).url)
    for seed in range(given.first, given.first + given.seeds):
        try:
            counts += World(seed, connect).live()
        except Exception as error:
            if given.seeds == 1:
                raise
            failed.append(seed)
            print(f"seed {seed}: {error!r:.300}")
print(f"{given.seeds - len(failed):,} of {given.seeds:,} seeds hold.")
print(", ".join(f"{name} {count:,}" for name, count in sorted(counts.items())))
sys.exit(bool(failed))
