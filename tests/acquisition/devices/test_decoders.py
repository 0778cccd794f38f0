import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.devices import DEVICES, Setup, bitalino, identify_sender, make_device, polar, protocentral, strap
from acquisition.devices.ble_link import Notification
from acquisition.devices.frames import FrameDecoder
from tests.emulators import bluetooth, sensors
from tests.emulators.sensors import WIRES, wire

BINARY = [name for name in WIRES if name != "lines"]
VALUES = (512 + 400 * np.sin(np.arange(400) / 9)).astype(int).tolist()
every_board = pytest.mark.parametrize("name", BINARY)


def decoded(name, *pieces):
    """The first channel, with None for each lost sample."""
    decoder = FrameDecoder(DEVICES[name].make.framing)
    frames = [frame for piece in pieces for frame in decoder.feed(piece)] + decoder.flush()
    return [value for frame in frames for value in [None] * frame.lost_before + [row[0] for row in frame.rows]]


@pytest.mark.parametrize(
    ("framing", "packet", "counter", "values"),
    [
        ("p2", "A5 5A 02 CB 02 05 01 FC 01 F4 01 EC 01 E7 01 E3 01", 203, (517, 508, 500, 492, 487, 483)),
        (bitalino.framing_for(1), "C0 C7 1D", 1, (496,)),
        (bitalino.framing_for(2), "2C F1 0A F8", 15, (700, 300)),
        (bitalino.framing_for(6), "95 5A 55 00 FF 03 88 5A", 5, (512, 1023, 1, 341, 42, 21)),
        ("sketch", "FB 01 0B B8 80 FF 02 FF A6 3B", 3000, (255, 767)),  # from the sketch on a simulated ATmega328P
        ("bmd101", "AA AA 04 80 02 FF 38 46", None, (-200,)),
        ("bmd101", "AA AA 04 80 02 AA AA 29", None, (-21846,)),
        (
            "cyton",
            "A0 2A 00 AE C3 FF 51 3D 7F FF FF 80 00 00 00 00 01 FF FF FF 00 00 00 00 00 00 00 00 00 00 1F 40 C0",
            42,
            (44739, -44739, 8388607, -8388608, 1, -1, 0, 0, 0, 0, 8000),
        ),
        ("ads1292r", "0A FA 09 00 02 38 FF E8 03 00 00 48 00 00 00 0B", None, (-200, 1000, 0, 72)),
        (protocentral.MAX30003, "0A FA 0C 00 02 01 00 CE FF 3C 03 00 00 48 00 00 00 00 0B", None, (-3276799, 828, 72)),
        (
            "healthypi5",
            "0A FA 16 00 02 38 FF FF FF E8 03 00 00 00 50 C3 00 00 60 EA 00 00 42 0E 62 48 0F 00 0B",
            None,
            (-200, 1000, 0, 50000, 60000, 3650, 98, 72, 15),
        ),
    ],
)
def test_golden_packets(framing, packet, counter, values):
    data = bytes.fromhex(packet)
    frame = (DEVICES[framing].make.framing if isinstance(framing, str) else framing).parse(data)
    assert (frame.size, frame.counter, frame.rows) == (len(data), counter, (values,))


def test_the_golden_bmd101_status_says_no_contact():
    packet = bytes.fromhex("AA AA 12 02 00 03 AA 84 05 00 F9 00 03 44 08 39 85 03 FF FF FF C1")
    (frame,) = FrameDecoder(DEVICES["bmd101"].make.framing).feed(b"\xaa" + packet)
    assert (frame.rows, frame.contact) == ((), False)


def test_golden_bluetooth_packets():
    first = polar.parse(bytes.fromhex("00 EA 1C AC CC 99 43 52 08 00 68 00 00 58 00 00 46 00 00"))
    assert first == (599616028236586218, (104, 88, 70))
    assert polar.parse(bytes.fromhex("00 00 94 35 77 00 00 00 00 00 02 80 FF 02 80 00")) == (2 * 10**9, (-32766, 32770))
    assert strap.parse(bytes.fromhex("16 3D 64 03 78 03")) == (61, True, pytest.approx((847.7, 867.2), abs=0.05))
    assert strap.parse(bytes.fromhex("11 00 00 FF FF 7F 80")) == (
        0,
        None,
        (65535 / 1.024, pytest.approx(32895 / 1.024)),
    )


@pytest.mark.parametrize(("name", "count", "millivolts"), [("bitalino", 496, -0.0469), ("cyton", 44739, 0.999995)])
def test_golden_scales(name, count, millivolts):
    (stream,) = make_device(name, Setup("COM3")).streams
    assert (count * stream.gain + stream.offset, stream.unit) == (pytest.approx(millivolts, rel=1e-3), "mV")


def damaged(data):
    cuts = st.tuples(st.integers(0, len(data) - 1), st.integers(0, 60), st.binary(max_size=40))

    def apply(edits):
        edited = data
        for at, removed, inserted in edits:
            edited = edited[:at] + inserted + edited[at + removed :]
        return edited

    return st.lists(cuts, max_size=6).map(apply)


@every_board
@given(st.data(), st.lists(st.integers(0, 2000), max_size=30))
def test_any_chunking_gives_the_same_samples(name, data, cuts):
    sent, edges = data.draw(damaged(wire(name, VALUES[:60]))), [0, *sorted(cuts), None]
    assert decoded(name, *(sent[edges[k] : edges[k + 1]] for k in range(len(edges) - 1))) == decoded(name, sent)


@every_board
@given(st.data(), st.sampled_from(list(WIRES)), st.integers(0, 400))
def test_after_any_damage_or_another_device_it_is_back_in_step_within_three_packets(name, data, other, foreign):
    before = data.draw(damaged(wire(name, VALUES[:60]))) + wire(other, VALUES[:140])[:foreign] * (other != name)
    assert decoded(name, before, wire(name, VALUES[100:160], first=100))[-57:] == VALUES[103:160]


@every_board
def test_it_begins_in_the_middle_of_a_packet(name):
    for cut in range(1, len(wire(name, VALUES[:1]))):
        assert decoded(name, wire(name, VALUES[:40])[cut:]) == VALUES[2 if name == "bitalino" else 1 : 40]


@every_board
def test_missing_bytes_give_a_gap_of_their_length_and_never_a_wrong_sample(name):
    whole, size = wire(name, VALUES[10:90], first=10), len(wire(name, VALUES[:1]))
    for at in range(20 * size, 40 * size):
        got = decoded(name, whole[:at] + whole[at + 1 :])
        assert [value in (None, sent) for value, sent in zip(got, VALUES[10:90], strict=True)] == [True] * 80
        assert got.count(None) <= 3


@pytest.mark.parametrize("name", ["sketch", "bmd101", "bitalino"])
def test_a_checksum_catches_every_flipped_bit(name):
    whole, size = wire(name, VALUES[10:70], first=10), len(wire(name, VALUES[:1]))
    for bit in range(8 * 20 * size, 8 * 24 * size):
        got = decoded(name, (int.from_bytes(whole, "little") ^ 1 << bit).to_bytes(len(whole), "little"))
        assert [value in (None, sent) for value, sent in zip(got, VALUES[10:70], strict=True)] == [True] * 60


@pytest.mark.parametrize("name", ["p2", "cyton", "sketch", "bitalino"])
@pytest.mark.parametrize("lost", [1, 14])
def test_a_counter_shows_lost_packets_across_its_wrap(name, lost):
    got = decoded(name, wire(name, VALUES[:250]), wire(name, VALUES[250 + lost :], first=250 + lost))
    assert got == VALUES[:250] + [None] * lost + VALUES[250 + lost :]


@pytest.mark.parametrize("name", ["p2", "cyton", "sketch"])
def test_a_repeated_counter_is_no_loss(name):
    repeats, rest = wire(name, VALUES[49:50], first=49) * 375, wire(name, VALUES[50:], first=50)
    assert decoded(name, wire(name, VALUES[:50]), repeats, rest) == VALUES
    assert decoded(name, wire(name, VALUES[:50]), wire(name, VALUES[50:], first=49)) == VALUES


def test_zeros_are_no_bitalino():
    assert decoded("bitalino", bytes(3000)) == []


def test_protocentral_frames_in_their_other_forms():
    assert decoded("ads1292r", wire("ads1292r", VALUES[:9]).replace(b"\x00\x0b", b"\x0b")) == VALUES[:9]
    batch = sensors.openview(np.array(VALUES[:8], "<i4").tobytes() + bytes(18), 3) + sensors.openview(bytes(19), 4)
    assert decoded("healthypi5", 2 * batch) == 2 * VALUES[:8]


@pytest.mark.parametrize("name", WIRES)
def test_each_device_is_distinguished_from_every_other(name):
    assert identify_sender(wire(name, VALUES)[5:4000]).name == name


def test_noise_is_no_device():
    assert [identify_sender(np.random.default_rng(seed).bytes(4000)) for seed in range(10)] == [None] * 10


@pytest.mark.parametrize("name", ["polar", "strap"])
@given(st.lists(st.binary(max_size=30) | st.binary(max_size=25).map(lambda rest: b"\0" * 10 + rest), max_size=8))
def test_after_any_notices_a_strap_decodes_the_next(name, notices):
    device = make_device(name, Setup())
    channel, good, values = {
        "polar": (bluetooth.DATA, bluetooth.ecg_frame(10**15, [5, -7]), [5, -7]),
        "strap": (bluetooth.HEART_RATE, bluetooth.heart_rate([1024, 512]), [1000, 500]),
    }[name]
    for notice in notices:
        device.receive(Notification(channel, notice, 0))
    assert device.receive(Notification(channel, good, 0))[-1].samples.ravel().tolist() == values
