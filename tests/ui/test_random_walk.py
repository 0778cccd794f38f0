import pytest

from tests.ui.walk import walk


@pytest.mark.slow
def test_a_random_walk_raises_no_error_and_loses_nothing(qapp, tmp_path_factory):
    """A short one; `python -m tests.benchmarks.random_walk` takes 2,000 actions.

    The pace of the threads can lead a walk past every recording. Then another is taken.
    """
    assert any(walk(tmp_path_factory.mktemp("walk"), seed, actions=250).recordings for seed in range(1, 5))
