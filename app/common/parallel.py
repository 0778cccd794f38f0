"""Spreading work over the cores."""

import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from processing.arrays import Progress

T = TypeVar("T")
MIN_PARALLEL_S = 6.0  # starting the other processes takes about two seconds
ONE_THREAD_EACH = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_each(jobs: Sequence[Callable[[], T]], progress: Progress) -> Iterator[T]:
    """The result of each job, in order. Other processes are started once the pace shows that they will save time."""
    progress(0)
    with closing(_results(jobs)) as results:
        for done, result in enumerate(results, 1):
            yield result
            progress(done / len(jobs))


def _results(jobs: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
    started_s = time.monotonic()
    for done, job in enumerate(jobs):
        if done == 1:  # the first has loaded the libraries
            started_s = time.monotonic()
        elif done > 1 and (time.monotonic() - started_s) / (done - 1) * (len(jobs) - done) > MIN_PARALLEL_S:
            yield from _in_processes(jobs[done:])
            return
        yield job()


def _in_processes(jobs: Sequence[Callable[[], T]]) -> Iterator[T]:
    """Each call has a pool of its own, so that cancelling one piece of work never disturbs another."""
    import multiprocessing

    from joblib.externals import loky

    # loky's own way to start a process needs a Python, which the bundle lacks, and a standard error, which a window on
    # Windows lacks. Elsewhere it is the better one, since it does not run the user's script again.
    needs_spawn = getattr(sys, "frozen", False) or sys.__stderr__ is None
    context = multiprocessing.get_context("spawn") if needs_spawn else None
    pool = loky.ProcessPoolExecutor(min(loky.cpu_count(), len(jobs)), context=context, env=ONE_THREAD_EACH)
    try:
        futures = [pool.submit(job) for job in jobs]
        yield from (future.result() for future in futures)
    finally:
        pool.shutdown(kill_workers=True)
