"""Spreading work over the cores."""

import operator
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from processing.arrays import Progress

T = TypeVar("T")
MIN_PARALLEL_S = 6.0  # starting the other processes takes about two seconds


def run_all(jobs: Sequence[Callable[[], T]], progress: Progress) -> list[T]:
    """In order. It begins alone, and calls in other processes once the pace shows that they will pay."""
    results: list[T] = []
    began_s = time.monotonic()
    for done, job in enumerate(jobs):
        progress(done / len(jobs))
        if done == 1:  # the first has loaded the libraries
            began_s = time.monotonic()
        elif done > 1 and (time.monotonic() - began_s) / (done - 1) * (len(jobs) - done) > MIN_PARALLEL_S:
            break
        results.append(job())
    if rest := jobs[len(results) :]:
        for result in (_with_joblib if _suits_joblib() else _with_plain_pool)(rest):
            results.append(result)
            progress(len(results) / len(jobs))
    return results


def _suits_joblib() -> bool:
    """Its workers need a Python, which the bundle lacks, and a standard error, which a window on Windows lacks."""
    return not getattr(sys, "frozen", False) and sys.__stderr__ is not None


def _with_joblib(jobs: Sequence[Callable[[], T]]) -> Iterator[T]:
    from joblib import Parallel, delayed

    warnings.filterwarnings("ignore", ".*adjusting the input task iterator")  # what joblib says of Cancel
    yield from Parallel(n_jobs=-1, return_as="generator")(delayed(job)() for job in jobs)


def _with_plain_pool(jobs: Sequence[Callable[[], T]]) -> Iterator[T]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    try:
        yield from pool.map(operator.call, jobs)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
