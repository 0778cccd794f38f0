"""Spreading work over the cores."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar

from processing.arrays import Progress

T = TypeVar("T")
WORTH_S = 6.0  # starting the other processes takes about two seconds


def run_all(jobs: Sequence[Callable[[], T]], progress: Progress) -> list[T]:
    """In order. It begins alone, and calls in other processes once the pace shows that they will pay."""
    results: list[T] = []
    began_s = time.monotonic()
    for done, job in enumerate(jobs):
        progress(done / len(jobs))
        if done == 1:  # the first has loaded the libraries
            began_s = time.monotonic()
        elif done > 1 and (time.monotonic() - began_s) / (done - 1) * (len(jobs) - done) > WORTH_S:
            break
        results.append(job())
    if rest := jobs[len(results) :]:
        from joblib import Parallel, delayed

        warnings.filterwarnings("ignore", ".*adjusting the input task iterator")  # what joblib says of Cancel
        for result in Parallel(n_jobs=-1, return_as="generator")(delayed(job)() for job in rest):
            results.append(result)
            progress(len(results) / len(jobs))
    return results
