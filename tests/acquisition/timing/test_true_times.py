import pytest

from tests.true_times import MAX_ERROR_S, SOURCES, outcome

CASES = [
    pytest.param(source, name, marks=[pytest.mark.slow] * (source == "signals from devices"))
    for source, (names, _) in SOURCES.items()
    for name in names
]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("source", "name"), CASES)
def test_known_beats_come_out_at_their_true_times_or_with_a_warning(tmp_path, source, name, seed):
    """A link that loses nothing must give the true times, without a gap or a warning."""
    link, error_s, warns, has_gaps = outcome(tmp_path, source, name, seed)
    if link.losses_s:
        assert error_s <= MAX_ERROR_S or warns
    else:
        assert (error_s <= MAX_ERROR_S, warns, has_gaps) == (True, False, False)
