"""Pulse beats against NeuroKit2, and the curves against the clock and nolds: python -m tests.benchmarks.pulse"""

import time
import warnings
from datetime import datetime

import nolds
import numpy as np
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

from acquisition.devices.simulated_signals import Person, SimulatedPulse
from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import pulse_curves
from app.session.session import Session, Signal
from app.settings.presets import Preset
from processing import detect_beats
from processing.arrays import nearest
from processing.pulse.lyapunov import largest_exponent
from processing.pulse.measures import PulseSettings, exponents
from tests.emulators.chaos import henon, lorenz
from tests.processing.pulse.test_pulse import neurokit_beats_s
from tests.support import Score, labelled_pulse, pulse_names, score, with_movement


def cpu(work, *arguments, **options):
    began_s = time.process_time()
    return work(*arguments, **options), time.process_time() - began_s


def ours(wave, fs_hz):
    return detect_beats(wave, fs_hz, kind="ppg")


def all_curves(pulse, samples):
    session = Session("", datetime.now(), {}, {"ppg": Signal(pulse.stream, samples)}).with_beats()
    return pulse_curves(NnSeries(session, session.annotations, Preset()))


warnings.simplefilter("ignore")
threadpool_limits(1)
records = [labelled_pulse(name) for name in pulse_names()]
for find in (ours, neurokit_beats_s):
    find(records[0].millivolts, 300)
print("| movement | Fieldbeat's errors | NeuroKit2's | CPU time, as a share of NeuroKit2's |\n|---|---|---|---|")
for strength in (0, 1, 1.5, 2, 3):
    waves = [with_movement(record.millivolts, 300, seed, strength) for seed, record in enumerate(records, 100)]
    runs = [[cpu(find, wave, 300) for wave in waves] for find in (ours, neurokit_beats_s)]
    errors = [
        Score.total(score(s, r.beats_s, r.unscored_s) for (s, _), r in zip(run, records, strict=True)).errors
        for run in runs
    ]
    own_s, peer_s = (sum(cost_s for _, cost_s in run) for run in runs)
    print(f"| {strength or 'none'} | {errors[0]} | {errors[1]} | {own_s / peer_s:.2f} |")
pairs = [(ours(record.millivolts, 300), ours(resample_poly(record.millivolts, 1, 12), 25)) for record in records]
apart_s = np.concatenate([np.diff(fine) - np.diff(coarse[nearest(coarse, fine)]) for fine, coarse in pairs])
least, *_, most = sorted(largest_exponent(lorenz(20_000, 0.01, start), 0.01, 4, 10) for start in range(5, 15))
rows = {
    "intervals at 25 Hz against those at 300 Hz": f"a median of {1000 * np.median(np.abs(apart_s)):.2f} ms apart",
    "exponent of the Lorenz system (0.906), from ten starts": f"{least:.2f} to {most:.2f}",
    "of the Hénon map (0.419)": f"{largest_exponent(henon(5000), 1, 2, 1):.3f}",
    "of a sine (0)": f"{largest_exponent(np.sin(np.arange(3000) / 13), 0.01, 4, 5):.3f}",
}
for seconds in (600, 2400):
    pulse = SimulatedPulse(200, Person())
    taken_s = cpu(all_curves, pulse, pulse.take(200 * seconds))[1]
    rows[f"all curves of {seconds // 60} min at 200 Hz"] = f"{seconds / taken_s:.0f} times real time"
window = resample_poly(records[1].millivolts[: 30 * 300], 2, 3)
own_s = cpu(exponents, window, 200, np.zeros(1), PulseSettings())[1]
rows["one exponent"] = (
    f"{1000 * own_s:.1f} ms, {own_s / cpu(nolds.lyap_e, window)[1]:.3f} of the time of `nolds.lyap_e`"
)
print("\n| | |\n|---|---|", *(f"| {title} | {value} |" for title, value in rows.items()), sep="\n")
