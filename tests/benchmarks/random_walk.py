"""Random walks of 2,000 actions through the real window: python -m tests.benchmarks.random_walk [SEED...]"""

import sys
import tempfile
import warnings
from pathlib import Path

from tests.benchmarks.review_window import application  # noqa: F401 - it makes the one that the window needs
from tests.ui.walk import walk

ACTIONS = 2000

warnings.simplefilter("error", RuntimeWarning)
print("| seed | actions | recordings | marks |\n|---|---|---|---|")
for seed in map(int, sys.argv[1:] or [5]):
    with tempfile.TemporaryDirectory() as folder:
        recordings = walk(Path(folder).resolve(), seed, ACTIONS).recordings
        marks = sum(len(one.marks) + len(one.notes) + len(one.ratings) for one in recordings)
        print(f"| {seed} | {ACTIONS} | {len(recordings)} | {marks} |")
