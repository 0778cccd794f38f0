"""Known beats through every device and file layout, with many seeds: python -m tests.benchmarks.times"""

import tempfile
from collections import Counter
from pathlib import Path

from tests.true_times import MAX_ERROR_S, SOURCES, outcome

SEEDS = range(100, 140)

if __name__ == "__main__":
    print("| simulated | runs | true within 20 ms | off, with a warning | off, in silence | needless warning or gap |")
    print("|---|---|---|---|---|---|")
    for title, (names, _) in SOURCES.items():
        counts = Counter()
        for name, seed in ((name, seed) for name in names for seed in SEEDS):
            with tempfile.TemporaryDirectory() as scratch:
                found = outcome(Path(scratch), title, name, seed)
            counts["true" if found.error_s <= MAX_ERROR_S else "warned" if found.warns else "silent"] += 1
            counts["needless"] += not found.link.losses_s and (found.warns or found.has_gaps)
        shown = " | ".join(str(counts[key]) for key in ("true", "warned", "silent", "needless"))
        print(f"| {title} ({len(names)}) | {len(names) * len(SEEDS)} | {shown} |", flush=True)
