"""The pulse-wave curves, through the commands."""

import uuid
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import stats

from acquisition.devices.reader import Arrival
from acquisition.devices.simulated_signals import Person, SimulatedPulse
from acquisition.stream import Block, Kind, Stream
from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import exponent_cache, pulse_curves
from app.recording.live_curves import LiveCurves
from app.session.annotations import Annotations, Phase
from app.session.session import Session, Signal
from app.settings.presets import Preset
from app.settings.scales import built_in_scales
from app.storage import store
from app.study.study import Study
from processing.pulse.measures import PulseSettings
from tests.app.reports.test_reports import words
from tests.support import data, make_session, wait_for, with_movement

FS_HZ = 50


def pulse_of(seconds, power=1.0, growth=0.0):
    """Its height from foot to top is the root of power + growth × time."""
    time_s = np.arange(round(seconds * FS_HZ)) / FS_HZ
    shape = np.sin(2 * np.pi * 1.17 * time_s) + 0.35 * np.sin(4 * np.pi * 1.17 * time_s)
    return shape / np.ptp(shape) * np.sqrt(power + growth * time_s)


def curves(cli, tmp_path, wave):
    np.savetxt(tmp_path / "wave.csv", wave, "%.6f")
    return cli("curves", tmp_path / "wave.csv", "--fs", FS_HZ, "--json")


def seated(path, code, seat, wave, borg, gain=1.0):
    seconds = len(wave) / FS_HZ
    ratings = (built_in_scales()["borg"].rate(seconds, [borg]),)
    original = Annotations(phases=(Phase(seat, 0, seconds),), ratings=ratings, subject={"code": code})
    signals = {"ppg": Signal(Stream(Kind.PPG, FS_HZ, "finger", "", gain), wave)}
    session = Session(str(uuid.uuid4()), datetime.now(UTC), {"simulated": "yes"}, signals, original=original)
    store.create(path, session.with_beats())
    return path


@pytest.mark.slow
def test_steady_power_gives_a_flat_curve_and_growing_power_a_line_of_its_slope(cli, tmp_path):
    steady, growing = (curves(cli, tmp_path, pulse_of(480, 100, growth)).json for growth in (0, 0.5))
    assert steady["time_s"] == list(range(180, 480, 18))
    assert max(steady["muscle_fatigue"]) < 0.002 * growing["muscle_fatigue"][-1]
    assert np.diff(growing["muscle_fatigue"]) / 18 == pytest.approx(0.5, rel=0.02)
    assert np.array(growing["combined"]) == pytest.approx(
        growing["muscle_fatigue_relative"], abs=growing["arousal_relative"][-1] + 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["movement", "finger out", "clipping", "gap"])
def test_a_fault_adds_nothing_and_is_shown(cli, tmp_path, fault):
    """Afterwards the sensor sits differently, and the pulse is half as tall again."""
    wave, part = pulse_of(640, 100), slice(290 * FS_HZ, 330 * FS_HZ)
    wave[part.stop :] *= 1.5
    wave[part] = {
        "movement": (
            wave + 40 * np.convolve(np.random.default_rng(0).normal(size=wave.size), np.hanning(15) / 3, "same")
        )[part],
        "finger out": np.random.default_rng(0).normal(0, 0.01, wave.size)[part],
        "clipping": np.clip(4 * wave[part], -9, 9),
        "gap": np.nan,
    }[fault]
    result = curves(cli, tmp_path, wave).json
    assert result["muscle_fatigue"][-1] < 2  # the step alone would add 125
    assert result["unusable_s"][0][0] == pytest.approx(290, abs=3)
    assert result["unusable_s"][-1][1] == pytest.approx(330, abs=4)
    assert any(start_s <= 330 <= end_s for start_s, end_s in result["left_out_s"])


def test_what_can_give_no_curves_gets_the_reason(cli, tmp_path):
    make_session(tmp_path / "ecg.h5", 200)
    outcomes = {
        "need 180 s": curves(cli, tmp_path, pulse_of(170)),
        "enough usable pulse": curves(cli, tmp_path, np.zeros(200 * FS_HZ)),
        "main cause: clipped": curves(cli, tmp_path, pulse_of(200).clip(max=0.4)),
        "holds an ECG": cli("curves", tmp_path / "ecg.h5"),
        "looks like an ECG": cli("curves", data("mitdb", "100.hea"), "--channel", "MLII"),
    }
    assert [(outcome.code, cause in outcome.err) for cause, outcome in outcomes.items()] == [(2, True)] * 5


@pytest.mark.slow
def test_seats_are_compared_and_a_different_gain_is_pointed_out(cli, tmp_path):
    study, rng = Study.create(tmp_path / "study"), np.random.default_rng(0)
    study.choose_protocol("seating")
    growths = np.column_stack([rng.uniform(0.1, 0.2, 6), rng.uniform(0.4, 0.8, 6)])
    for (k, seat), growth in np.ndenumerate(growths):
        wave, name = pulse_of(217, 100, growth), f"seat {'AB'[seat]}"
        seated(study.folder / f"{k}{seat}.h5", f"S{k}", name, wave, 6 + round(17 * growth), gain=1 + (k == 0))
    outcome = cli("compare", study.folder, "seat A", "seat B", "--json")
    rows = {(row["index"], row["test"], row["state"]): row for row in outcome.json}
    relative = 36 * growths / (100 + 90 * growths)
    row = rows["muscle_fatigue_relative", "wilcoxon", None]
    assert (list(row["means"].values()), row["p"]) == (pytest.approx(relative.mean(axis=0), rel=0.02), 2 / 64)
    rho = stats.spearmanr(relative[:, 1], np.round(17 * growths[:, 1])).statistic
    assert rows["muscle_fatigue_relative", "spearman-rating", "seat B"]["statistic"] == pytest.approx(rho)
    assert "different sensors or gains" in outcome.err
    assert cli("report", study.folder, "--out", tmp_path / "r.html").code == 0
    assert "mean with its 95 % band" in words(tmp_path / "r.html")


@pytest.mark.slow
def test_the_pulse_beside_an_ecg_has_curves_too(cli, tmp_path):
    options = "--second", "simulator,kind=ppg", "--speed", 100, "--seconds", 220, "--out", tmp_path / "s.h5"
    assert cli("record", "--device", "simulator", *options).code == 0
    assert cli("curves", tmp_path / "s.h5", "--json").json["time_s"][:2] == [180, 198]
    assert "pulse-rate variability" in cli("hrv", tmp_path / "s.h5", "--kind", "ppg").out


def test_a_real_wrist_pulse_agrees_with_its_devices_own_intervals(cli, tmp_path):
    (row,) = cli("import", tmp_path, data("ppg_long", "f05_BVP.csv"), "--json").json
    facts, beats = cli("info", row["session"], "--json").json, cli("beats", row["session"], "--json").json
    assert (facts["kind"], facts["fs_hz"], round(facts["duration_s"] / 60)) == ("ppg", 64, 77)
    end_s, rr_s = np.loadtxt(data("ppg_long", "f05_IBI.csv"), delimiter=",", skiprows=1).T
    ours_ms = np.array(beats["rr_ms"], float)[np.abs(np.subtract.outer(end_s[::5], beats["time_s"])).argmin(axis=1)]
    assert np.isfinite(ours_ms).mean() > 0.95
    assert np.nanmedian(np.abs(ours_ms - 1000 * rr_s[::5])) < 1000 / 64


def test_movement_is_excluded_of_the_intervals(cli, tmp_path):
    clean = SimulatedPulse(FS_HZ, Person(2, np.inf)).take(300 * FS_HZ).astype(float)
    paths = [
        seated(tmp_path / f"{k}.h5", "S", "rest", w, 6)
        for k, w in enumerate((clean, with_movement(clean, FS_HZ, 0, 4)))
    ]
    still, moving = (cli("hrv", path, "--json").json[0] for path in paths)
    assert (still["left_out_s"], moving["left_out_s"] > 60) == (0, True)
    assert moving["rmssd_ms"] == pytest.approx(still["rmssd_ms"], rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("zero_s", [0, 3.3, 11.7])
def test_the_live_curves_are_near_those_of_the_saved_session(zero_s):
    """A beat on the edge of a block may fall on either side, since live fewer beats are known."""
    pulse, live = SimulatedPulse(200, Person()), LiveCurves(Preset())
    samples = pulse.take(280 * 200)[round(zero_s * 200) :]
    live.feed(Arrival(pulse.stream, [Block(samples)], 0, position=zero_s * 200), zero_s)
    session = Session("", datetime.now(UTC), {}, {"ppg": Signal(pulse.stream, samples)}).with_beats()
    offline = pulse_curves(NnSeries(session, session.annotations, Preset()))
    wait_for(lambda: len(getattr(live.curves, "time_s", ())) >= 4)
    live.close()
    assert live.curves.muscle_fatigue[:4] == pytest.approx(offline.muscle_fatigue[:4], rel=0.05)


def test_a_job_that_ends_after_the_next_has_begun_leaves_that_ones_exponents_alone(tmp_path):
    pulse = SimulatedPulse(100, Person(3))
    session = Session("id", datetime.now(), {}, {"ppg": Signal(pulse.stream, pulse.take(24_000))}).with_beats()
    old, new = (
        NnSeries(session, session.annotations, Preset(pulse=PulseSettings(exponent_step_s=10, delay_s=delay_s)))
        for delay_s in (0.05, 0.1)
    )
    cache = exponent_cache(tmp_path)

    def cancel(_share):
        raise InterruptedError

    def begin_the_next_job(_share):
        with pytest.raises(InterruptedError):
            pulse_curves(new, cache=cache, progress=cancel)

    pulse_curves(old, cache=cache, progress=begin_the_next_job)
    for series in (old, new):
        from_disk = pulse_curves(series, cache=exponent_cache(tmp_path))
        np.testing.assert_array_equal(from_disk.arousal, pulse_curves(series).arousal)
    assert pulse_curves(old).arousal[-1] != pulse_curves(new).arousal[-1]
