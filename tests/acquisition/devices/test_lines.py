import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.devices.lines import LineDecoder, Lines
from acquisition.stream import Loss
from tests.emulators.bench import Bench
from tests.emulators.board import as_lines

LOCKED = b"\r\n" + as_lines([1] * 5)


def decode(*pieces):
    decoder = LineDecoder()
    return [line.reading for piece in pieces for line in decoder.feed(piece)]


@pytest.mark.parametrize(
    ("line", "readings"),
    [
        (bytes.fromhex("35 31 32 0D 0A"), [512]),
        (bytes.fromhex("21 0D 0A"), [Loss.LEAD_OFF]),
        (b"Signal 512\r\n", [512]),
        (b"72,833,498\r\n", [498]),
        (b"S512\r\nB72\r\nQ833\r\n", [512]),
        (b"ecg:-1.25\n", [-1.25]),
        (b"AD8232 ready, 250 Hz\r\n", []),
        (b"\xff\xfe\r\n", []),
        (b"5\xf12\r\n", [Loss.LOST]),
        (b"nan\r\n", []),
        (b"9" * 500 + b"\r\n7\r\n", [Loss.LOST, 7]),
    ],
)
def test_what_sketches_print(line, readings):
    assert decode(LOCKED, line)[5:] == readings


def test_the_cut_first_line_and_boot_text_are_dropped():
    assert decode(b"12\r\n\x00\xffboot v1.2\r\n" + as_lines(range(500, 506))) == list(range(500, 506))


damage = st.lists(st.binary(max_size=300) | st.sampled_from([b"512\r\n" * 6, b"!\r\n", b"\r", b"\n"])).map(b"".join)


@given(damage, st.lists(st.integers(0, 600)))
def test_any_chunking_gives_the_same_readings(data, cuts):
    edges = [0, *sorted(cuts), None]
    assert decode(*(data[edges[k] : edges[k + 1]] for k in range(len(edges) - 1))) == decode(data)


@given(damage)
def test_after_any_damage_it_is_back_in_step_at_the_next_line(data):
    assert decode(data, as_lines(range(20)))[-19:] == list(range(1, 20))


def test_a_rate_that_is_not_given_is_measured_and_no_sample_is_lost_meanwhile():
    bench = Bench("lines", fs_hz=None)
    bench.send(b"512\r\n", 192, 6)
    assert bench.device.streams[0].fs_hz == pytest.approx(192, rel=0.003)
    assert bench.count(None) == 6 * 192


def test_a_wrong_rate_is_pointed_out():
    bench = Bench("lines", fs_hz=360, baud=115200)
    bench.send(b"512\r\n", 192, 6)
    assert "About 190 samples a second" in bench.reader.problem


@pytest.mark.parametrize(("marks_a_second", "baud"), [(192, 115200), (320, 115200), (320, 9600)])
def test_lead_off_lasts_as_long_as_the_clock_says(marks_a_second, baud):
    bench = Bench("lines", fs_hz=192, baud=baud)
    bench.send(b"512\r\n", 192, 5)
    bench.send(b"!\r\n", marks_a_second, 10)
    bench.send(b"512\r\n", 192, 1)
    assert (bench.count(Loss.LEAD_OFF), bench.count(None)) == (pytest.approx(1920, abs=1), 6 * 192)


def test_a_silence_becomes_a_gap_unless_its_samples_arrive_late():
    bench = Bench("lines", fs_hz=200)
    bench.send(b"512\r\n", 200, 5)
    bench.send(b"", 0, 3)
    bench.send(b"512\r\n", 200, 1)
    assert bench.count(Loss.LOST) == 600
    bench.send(b"", 0, 3)
    bench.send(b"512\r\n", 604 * 50, 0.02)
    assert bench.count(Loss.LOST) == 600


def test_noise_from_a_wrong_baud_rate_is_never_recorded():
    bench = Bench("lines", fs_hz=200)
    bench.receive(np.random.default_rng(0).bytes(20_000))
    assert (bench.arrivals, "baud rate (9600)" in bench.device.silence_message()) == ([], True)


def test_a_port_that_stays_silent_is_given_up(cli, board, tmp_path, monkeypatch):
    monkeypatch.setattr(Lines, "give_up_s", 0.3)
    assert "No samples come" in cli("record", "--device", "lines", "--port", board.port, "--out", tmp_path / "s.h5").err


@pytest.mark.parametrize("seconds", [0.4, 3])
def test_garbage_in_mid_stream_keeps_its_time(seconds):
    bench, rng = Bench("lines", fs_hz=200), np.random.default_rng(0)
    bench.send(b"512\r\n", 200, 5)
    for _ in range(round(50 * seconds)):
        bench.send(rng.bytes(20), 50, 0.02)
    assert "garbage" in bench.device.silence_message()
    bench.send(b"512\r\n", 200, 1)
    assert bench.count(Loss.LOST) + bench.count(None) == pytest.approx(200 * (6 + seconds), abs=1)
