"""What real LSL senders send, through a stand-in for pylsl."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.stream import Kind
from acquisition.timing.stamp_reader import StampReader
from processing.messages import UserError
from tests.emulators.links import H10_FRAME, Link, lsl_recorder, lsl_stream, record_wave
from tests.support import as_counts, data, simulated

RR_MS = [812, 798, 845, 845, 790, 801, 833]
H10_ECG, H10_RR = lsl_stream("Polar H10", "ECG", 130), lsl_stream("RR Polar H10", "Markers", 0)
HEART_RATE = lsl_stream("HR Polar H10", "Markers", 0)


def losses(stamps_s, cuts):
    reader = StampReader(100)
    pieces = zip(*(np.split(values, sorted(cuts)) for values in (np.ones(stamps_s.size), stamps_s)), strict=True)
    blocks = [block for piece in pieces for block in reader.add(*piece)] + reader.flush()
    return [block.loss for block in blocks for _ in block.samples]


@given(st.lists(st.integers(1, 399), unique=True))
def test_a_jump_is_a_loss_only_if_later_stamps_do_not_make_up_for_it(cuts):
    rows = np.arange(400)
    assert losses((rows + 3 * (rows >= 200)) / 100, cuts) == [None] * 200 + ["lost"] * 3 + [None] * 200
    assert losses((rows + 3 * (rows // 100 == 2)) / 100, cuts) == [None] * 400
    assert losses(rows / 100 + np.random.default_rng(0).exponential(0.02, 400), cuts) == [None] * 400


def test_a_sender_that_pushes_chunks_gets_no_gap_and_its_true_rate(tmp_path):
    counts = as_counts(simulated(90, 130)[0])
    session = record_wave(tmp_path / "s.h5", "lsl chunks", counts, Link(drift=-0.002, jitter_s=0.08, stall_s=1))
    assert (session.gaps, session.remarks, session.stream.fs_hz) == ([], (), pytest.approx(130.26, rel=3e-4))


def test_the_arrivals_of_a_real_h10_pushed_as_chunks(tmp_path):
    import pyxdf

    streams, _ = pyxdf.load_xdf(data("formats", "lsl_polar_ecg.xdf"), dejitter_timestamps=False)
    (ecg,) = (stream for stream in streams if stream["info"]["name"][0].endswith("ecg"))
    recorder, stamps_s = lsl_recorder(tmp_path / "s.h5", H10_ECG), ecg["time_stamps"] - ecg["time_stamps"][0]
    frames = np.split(np.arange(stamps_s.size), np.flatnonzero(np.diff(stamps_s) > H10_FRAME / 130 / 2) + 1)
    for frame in frames:
        recorder.push(ecg["time_series"][frame].tolist(), stamps_s[frame[-1]] + (frame - frame[-1]) / 130)
    session = recorder.session()
    assert (session.gaps, session.stream.fs_hz) == ([], pytest.approx(130.26, rel=1e-3))


@pytest.mark.parametrize(
    ("streams", "setup", "kind", "channel"),
    [
        ([H10_RR, HEART_RATE], {}, "rr", None),
        ([H10_RR, HEART_RATE, H10_ECG], {}, "ecg", "1"),
        ([H10_RR, HEART_RATE, H10_ECG], {"kind": Kind.RR}, "rr", None),
        ([lsl_stream("PPG_GRN", "PPGGreen", 25), lsl_stream("EDA", "EDA", 15)], {}, "ppg", "1"),
        ([lsl_stream("band", "heart_rate", 1), lsl_stream("band", "heart_ibi", 1)], {"port": "band"}, "rr", None),
        ([lsl_stream("amplifier", "EEG", 500, ["Fz", "Pleth", "EKG"])], {}, "ecg", "EKG"),
        ([lsl_stream("ring", "Sensor", 50)], {}, "ppg", "1"),
    ],
    ids=lambda _: "",
)
def test_a_stream_is_known_by_its_name_its_type_or_its_labels(tmp_path, streams, setup, kind, channel):
    recorder = lsl_recorder(tmp_path / "s.h5", *streams, **setup)
    recorder.recording.abandon()
    assert [(stream.kind, stream.channel) for stream in recorder.device.streams] == [(kind, channel)]


def test_the_streams_of_two_people_are_asked_about(tmp_path):
    with pytest.raises(UserError, match="Choose one of these LSL streams: Polar H10, other"):
        lsl_recorder(tmp_path / "s.h5", H10_ECG, lsl_stream("other", "ECG", 130))


@pytest.mark.parametrize(
    ("stream", "rows_of"),
    [
        (H10_RR, lambda rr: [[rr]]),
        (H10_RR, lambda rr: [[0], [rr / 1000]]),
        (lsl_stream("RR", "Markers", 0, text=True), lambda rr: [[str(rr)]]),
        (lsl_stream("strap", "HR and RR", 0, count=2), lambda rr: [[74, rr]]),
        (lsl_stream("strap", "RR", 0, count=2), lambda rr: [[1, rr]]),
        (lsl_stream("strap", "Heart", 50, ["HR", "RR"]), lambda rr: [[74, rr]] * 40),
    ],
    ids=["ms", "s", "text", "beside the rate", "beside a flag", "repeated"],
)
def test_intervals_as_senders_push_them(tmp_path, stream, rows_of):
    recorder = lsl_recorder(tmp_path / "s.h5", stream)
    for rr_ms, end_ms in zip(RR_MS, np.cumsum(RR_MS), strict=True):
        recorder.push(rows_of(rr_ms), [end_ms / 1000] * len(rows_of(rr_ms)))
    assert recorder.session().rr_ms.tolist() == pytest.approx(RR_MS)


def test_the_time_for_which_a_sender_holds_zero_adds_no_beats(tmp_path):
    recorder = lsl_recorder(tmp_path / "s.h5", lsl_stream("strap", "RR", 50))
    for beat, (rr_ms, end_ms) in enumerate(zip(RR_MS, np.cumsum(RR_MS), strict=True)):
        rows = [[0]] * 150 * (beat == 20) + [[rr_ms]] * 40
        recorder.push(rows, [end_ms / 1000 + 3 * (beat >= 20)] * len(rows))
    rr_ms = recorder.session().rr_ms
    assert rr_ms[np.isfinite(rr_ms)].tolist() == pytest.approx(RR_MS)
