"""Kills an import at random moments and fills its disk, on SQLite and on a throwaway PostgreSQL server.

    python benchmarks/durability.py [--kills 200] [--rows 50000]

After each, the ledger must verify in full and be as before or as after, and importing again must give
exactly what an undisturbed import gives. Anything else stops the run with an AssertionError.
"""

import argparse
import sys
import tempfile
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import postgres
from support.durability import Trial, kills

# PostgreSQL cannot start below 1 MiB, the size of its log segments here.
LIMITS = {
    "SQLite": [1 << n for n in range(12, 25)],
    "PostgreSQL": [1 << 20, 5 << 18, 3 << 19, 1 << 21, 1 << 24],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--rows", type=int, default=50_000)
    options = parser.parse_args()
    for name, limits in LIMITS.items():
        if name == "PostgreSQL" and not postgres.programs():
            sys.exit("PostgreSQL was not tried: no server is installed.")
        database = postgres.Server(durable=True) if name == "PostgreSQL" else nullcontext()
        with tempfile.TemporaryDirectory() as folder, database as server:
            trial = Trial(Path(folder), options.rows, server)
            # First, because with hundreds of databases the server's own files outgrow the limit.
            outcomes = (trial.fill_disk(earlier, limit) for limit in limits for earlier in (False, True))
            report(f"{name}, full disks", Counter(outcomes))
            report(f"{name}, kills", kills(trial, options.kills))


def report(title: str, outcomes: Counter[str]) -> None:
    before = outcomes["before"] + outcomes["rolled back"]
    writing = f" ({outcomes['rolled back']} with writes under way)" if outcomes["rolled back"] else ""
    print(
        f"{title}: {outcomes.total()}; as before {before}{writing}; as after {outcomes['after']}", flush=True
    )


if __name__ == "__main__":
    main()
