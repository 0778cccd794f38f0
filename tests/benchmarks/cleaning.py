"""Cleaning hard records from the keyboard: python -m tests.benchmarks.cleaning

A script plays the researcher in the real window. At each stop it knows, from the database's annotations, which beats
near the cursor are wrong, and mends them with the keys that a person would use.
"""

import tempfile
from pathlib import Path

import numpy as np

from app.importing.import_files import ImportRequest, import_all
from app.study.study import Study
from processing.arrays import is_near, is_within
from tests.benchmarks.review_window import opened
from tests.support import MATCH_S, labelled, unmatched, without_labels
from tests.ui.hands import press, until

RECORDS = (("mitdb", "105"), ("mitdb", "203"), ("nstdb", "118e06"))
NEAR_S = 2.0  # of the 10 s in view, the part that a person surely looks at


def errors(review, truth):
    false_s, missed_s, _ = unmatched(review.beats.time_s, truth.beats_s)
    return [
        np.array(times_s)[~is_within(np.array(times_s), review.series.excluded_s)] for times_s in (false_s, missed_s)
    ]


def clean(window, view, truth):
    presses, stops_s = 0, []

    def key(name):
        nonlocal presses
        presses += 1
        press(window, name)

    def reach(time_s, modifier):
        for _ in range(12):
            if abs(view.beats.cursor_s - time_s) < 0.1:
                return True
            key(modifier + ("Right" if time_s > view.beats.cursor_s else "Left"))
        return False

    key("N")
    while view.suspect_bar.remaining:
        stops_s.append(at_s := view.beats.cursor_s)
        for times_s, modifier, remedy in zip(errors(view.review, truth), ("", "Shift+"), "DA", strict=True):
            for time_s in times_s[np.abs(times_s - at_s) < NEAR_S]:
                if reach(time_s, modifier):
                    key(remedy)
        until(lambda: not view.results.busy)
        still_wrong_s = np.sort(np.concatenate(errors(view.review, truth)))
        key(
            "Return"
            if is_near(np.array([at_s]), still_wrong_s, 5)[0] and view.beats.cursor_s == at_s
            else "Shift+Return"
        )
        until(lambda: not view.results.busy)
    return presses, np.sort(stops_s)


print("| record | errors | left out | doubts | at a doubt | within 2 s of one | stops | keys | errors left |")
print("|---" * 9 + "|")
for folder, name in RECORDS:
    truth = labelled(folder, name)
    with tempfile.TemporaryDirectory() as study:
        (outcome,) = import_all(Study(Path(study)), [ImportRequest(without_labels(folder, name, study))])
        with opened(outcome.session) as (window, view):
            every = sum(map(len, unmatched(view.review.beats.time_s, truth.beats_s)[:2]))
            wrong_s, doubts_s = (
                np.concatenate(errors(view.review, truth)),
                np.sort([d.time_s for d in view.suspect_bar.remaining]),
            )
            presses, stops_s = clean(window, view, truth)
            led_to = (is_near(wrong_s, doubts_s, reach_s).sum() for reach_s in (MATCH_S, NEAR_S))
            cells = every, every - wrong_s.size, doubts_s.size, *led_to, stops_s.size, presses
            print(
                f"| {name} |",
                *(f"{cell} |" for cell in cells),
                sum(map(len, errors(view.review, truth))),
                "|",
                flush=True,
            )
