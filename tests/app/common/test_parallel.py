import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from app.common import parallel
from processing.arrays import ignore_progress
from tests.support import wait_for


def wait_for_file(started, release):
    started.touch()
    while not release.exists():
        time.sleep(0.01)
    return os.getpid()


def test_cancelling_one_piece_of_work_does_not_disturb_another(tmp_path, monkeypatch):
    def cancel_in_the_pool(share):
        if share > 0.6:
            raise InterruptedError

    monkeypatch.setattr(parallel, "MIN_PARALLEL_S", -1)
    started, release = tmp_path / "started", tmp_path / "release"
    jobs = [int, int, partial(wait_for_file, started, release), int]
    with ThreadPoolExecutor() as threads:
        training = threads.submit(list, parallel.run_each(jobs, ignore_progress))
        try:
            wait_for(started.exists)
            never = partial(wait_for_file, started, tmp_path / "never")
            with pytest.raises(InterruptedError):
                list(parallel.run_each([int, int, int, never], cancel_in_the_pool))
        finally:
            release.touch()
        _, _, worker, last = training.result()
    assert (worker != os.getpid(), last) == (True, 0)
