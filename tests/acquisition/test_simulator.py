import numpy as np

from acquisition.devices.simulated_signals import Person, SimulatedEcg
from tests.support import simulated


def test_the_samples_do_not_depend_on_the_pieces():
    whole, pieces = (SimulatedEcg(500, Person(3, noise=1)) for _ in range(2))
    sizes = np.random.default_rng(0).integers(0, 400, 60)
    np.testing.assert_array_equal(np.concatenate([pieces.take(size) for size in sizes]), whole.take(sizes.sum()))


def test_the_peaks_are_at_the_known_times():
    ecg, beats_s = simulated(30, 1000)
    for at in np.rint(beats_s[:-1] * 1000).astype(int):
        assert abs(ecg[at - 200 : at + 200].argmax() - 200) <= 2


def test_fatigue_quickens_the_heart_and_steadies_it():
    beats_s = SimulatedEcg(250, Person(fatigue_at_s=300)).beat_times_s(600)
    rest, fatigue = np.diff(beats_s[beats_s < 290]), np.diff(beats_s[beats_s > 310])
    assert fatigue.mean() < 0.9 * rest.mean()
    assert np.diff(fatigue).std() < 0.6 * np.diff(rest).std()
