"""Files as recorders and their programs leave them. Each is written here from its format's description."""

import io
import struct
import zipfile

import numpy as np
import pytest

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import is_unrelated_archive
from acquisition.recording import Gap, Marker
from acquisition.remarks import TimingWarning
from app.storage.open_file import SUFFIXES
from processing.messages import UserError

COUNTS = np.rint(300 * np.sin(np.arange(1000) / 9)).astype(int)
START_S = 1_700_000_000


def edf(onsets_s=range(10), kind="C", ranges=(-5, 5, -500, 500), notes="", room=40, claimed=10, record_s=1, empty=""):
    """Ten records of 100 samples, with an annotation signal of `room` samples, and maybe a signal that has none."""
    signals = [(empty, "", 0, 1, 0, 1, 0)] * bool(empty)
    signals += [("ECG", "mV", *ranges, 100), ("EDF Annotations", "", -1, 1, -32768, 32767, room)]
    header = f"{'0':8}{'X X X X':80}{'Startdate X':80}01.01.2000.00.00{256 * (len(signals) + 1):<8}{'EDF+' + kind:44}"
    header += f"{claimed:<8}{record_s:<8}{len(signals):<4}"
    fields = zip(*((label, "", *scale, "", count, "") for label, *scale, count in signals), strict=True)
    for values, size in zip(fields, (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        header += "".join(f"{value:<{size}}" for value in values)
    content = header.encode()
    for k, onset_s in enumerate(onsets_s):
        annotations = f"+{onset_s:g}\x14\x14\0{notes * (k == 0)}".encode()
        content += COUNTS[100 * k :][:100].astype("<i2").tobytes() + annotations.ljust(2 * room, b"\0")[: 2 * room]
    return content


@pytest.mark.parametrize(
    ("content", "whole", "missing"),
    [(edf()[:-1], 9, "1 s"), (edf()[:-700], 7, "3 s"), (edf(claimed=70), 10, "60 s"), (edf(claimed=-1)[:-9], 9, "1 s")],
    ids=lambda _: "",
)
def test_an_edf_that_is_cut_opens_as_far_as_it_is_whole(read, content, whole, missing):
    recording = read(content)
    np.testing.assert_array_equal(recording.samples[:], COUNTS[: 100 * whole])
    assert [f" {missing} are missing" in remark for remark in recording.remarks] == [True]


@pytest.mark.parametrize("layout", [{}, {"room": 0}, {"empty": "ECG"}, {"claimed": -1}])
def test_an_edf_with_a_signal_that_has_no_samples(read, layout):
    recording = read(edf(**layout))
    np.testing.assert_array_equal(recording.samples[:], COUNTS)
    assert (recording.channels, recording.stream.gain, recording.remarks) == (("ECG",), 0.01, ())


@pytest.mark.parametrize("ranges", [(0, 0, -9, 9), (-5, 5, 0, 0), ("", "", "", ""), ("nan", 5, 0, 9), (0, "n/a", 0, 9)])
def test_an_edf_without_a_scale_is_read_in_counts(read, ranges):
    recording = read(edf(ranges=ranges))
    np.testing.assert_array_equal(recording.samples[:] * recording.stream.gain + recording.stream.offset, COUNTS)
    assert (recording.stream.unit, "no valid scale" in recording.remarks[0]) == ("count", True)


def test_the_padding_of_an_edf_with_pauses_is_cut(read):
    recording = read(edf([0, 1, 2, *range(8, 15)], "D", notes="+14.25\x150.75\x14BAD_ACQ_SKIP\x14\0"))
    assert (len(recording.samples), recording.gaps, recording.remarks) == (1425, (Gap(300, 800),), ())


@pytest.mark.parametrize("chunk_bytes", [1 << 22, 5 * 280])
@pytest.mark.parametrize("jump_s", [0.25, 360])
def test_a_jump_in_an_edf_that_claims_to_be_continuous_is_a_gap(read, monkeypatch, jump_s, chunk_bytes):
    monkeypatch.setattr("acquisition.importers.edf.CHUNK_BYTES", chunk_bytes)
    recording = read(edf([k + jump_s * (k >= 5) for k in range(10)]))
    assert recording.gaps == (Gap(500, 500 + 100 * jump_s),)
    np.testing.assert_array_equal(recording.samples[:][-500:], COUNTS[500:])
    assert [isinstance(remark, TimingWarning) for remark in recording.remarks] == [False]


@pytest.mark.parametrize(
    ("onsets_s", "lag"),
    [
        (range(0, 20, 2), "9 s"),
        (np.arange(10) * 1.024, "0.216 s"),
        ([0] * 10, "9 s"),
        ([0, 1, 2, 3, 4, 0, 1, 2, 3, 4], "5 s"),
        ([0, 1, 2, 73, 4, 5, 6, 7, 8, 9], "70 s"),
    ],
)
def test_onsets_that_contradict_the_length_of_an_edfs_records_are_warned_of(read, onsets_s, lag):
    recording = read(edf(onsets_s))
    (warning,) = recording.remarks
    assert (isinstance(warning, TimingWarning), f" {lag} " in warning, recording.gaps) == (True, True, ())


def test_rounded_times_in_an_edf_are_no_contradiction(read):
    recording = read(edf(np.round(0.5 + np.arange(10) / 3, 2), record_s=0.333333))
    assert (recording.stream.fs_hz, recording.gaps, recording.remarks) == (300.0003, (), ())


def format_212(values):
    pairs = (values & 0xFFF).reshape(-1, 2).tolist()
    return b"".join(bytes([a & 0xFF, a >> 8 | b >> 8 << 4, b & 0xFF]) for a, b in pairs)


def format_310(values):
    triples = (values & 0x3FF).reshape(-1, 3).tolist()
    return b"".join(struct.pack("<2H", a << 1 | (c & 31) << 11, b << 1 | c >> 5 << 11) for a, b, c in triples)


def format_311(values):
    return b"".join(struct.pack("<I", a | b << 10 | c << 20) for a, b, c in (values & 0x3FF).reshape(-1, 3).tolist())


WFDB_FORMATS = {  # the bits of a sample, and the bytes of two interleaved signals
    8: (8, lambda values: np.diff(values.reshape(-1, 2), axis=0, prepend=[values[:2]]).astype("i1").tobytes()),
    16: (16, lambda values: values.astype("<i2").tobytes()),
    24: (24, lambda values: b"".join(value.to_bytes(3, "little", signed=True) for value in values.tolist())),
    32: (32, lambda values: values.astype("<i4").tobytes()),
    61: (16, lambda values: values.astype(">i2").tobytes()),
    80: (8, lambda values: (values + 128).astype("u1").tobytes()),
    160: (16, lambda values: (values + 32768).astype("<u2").tobytes()),
    212: (12, format_212),
    310: (10, format_310),
    311: (10, format_311),
}


@pytest.mark.parametrize(("skew", "offset"), [(0, 0), (0, 7), (5, 0), (5, 64)])
@pytest.mark.parametrize("code", WFDB_FORMATS)
def test_every_wfdb_signal_format(read, tmp_path, monkeypatch, code, skew, offset):
    monkeypatch.setattr("acquisition.importers.wfdb_record.CHUNK_SAMPLES", 101)
    bits, pack = WFDB_FORMATS[code]
    ecg = np.rint((2 ** (bits - 1) - 1) * np.sin(np.arange(300) / 9 + 1)).astype(np.int64)
    if code != 8:
        ecg[50] = -(2 ** (bits - 1))  # stands for a missing sample
    (tmp_path / "r.dat").write_bytes(b"#" * offset + pack(np.column_stack([ecg // 3, ecg]).ravel()))
    header = f"r 2 250 300\nr.dat {code}+{offset} 1/mV {bits} 0 {ecg[0] // 3} 0 0 Resp\n"
    recording = read(header + f"r.dat {code}:{skew}+{offset} 7.3(-11)/mV {bits} 0 {ecg[0]} 0 0 II\n", "r.hea")
    gaps = [Gap(50 - skew, 51 - skew)] * (code != 8) + [Gap(300 - skew, 300)] * (skew > 0)
    assert (recording.gaps, recording.stream.offset) == (tuple(gaps), pytest.approx(11 / 7.3))
    np.testing.assert_array_equal(np.delete(recording.samples[: 300 - skew], 50 - skew), np.delete(ecg, 50)[skew:])


E4_FILES = {
    "ACC.csv": f"{START_S}.0, {START_S}.0, {START_S}.0\n32.0, 32.0, 32.0\n1,2,3\n",
    "BVP.csv": f"{START_S}.00\n64.000000\n" + "".join(f"{value:.2f}\n" for value in COUNTS),
    "IBI.csv": f"{START_S}.000000, IBI\n" + "".join(f"{0.75 * k:.6f},0.750000\n" for k in range(1, 20)),
    "tags.csv": f"{START_S + 2}.50\n{START_S + 9}.00\n",
    "info.txt": "Each file begins with its start time.\n",
}


def zipped(members, folder=""):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(folder + name, text)
            archive.writestr(f"__MACOSX/{folder}._{name}", b"\0\5\26\7")
    return content.getvalue()


@pytest.mark.parametrize("folder", ["", "1700000000_A01B2C/", "../", "visit 1\\"])
def test_empaticas_archive_opens_as_it_is_downloaded(read, tmp_path, folder):
    content, presses = zipped(E4_FILES, folder), (Marker("button", 2.5), Marker("button", 9))
    pulse = read(content, "e4.zip")
    np.testing.assert_array_equal(pulse.samples[:], COUNTS)
    assert (pulse.stream.kind, pulse.stream.fs_hz, pulse.channels) == ("ppg", 64, ("BVP", "IBI"))
    assert (pulse.markers, pulse.started_at.timestamp()) == (presses, START_S)
    for options in ({"channel": "ibi"}, {"kind": "rr"}):
        intervals = read(content, "e4.zip", **options)
        assert (intervals.samples[:].tolist(), intervals.markers) == ([750] * 19, presses)
    assert (".zip" in SUFFIXES, is_unrelated_archive(tmp_path / "e4.zip")) == (True, False)


def test_an_empatica_archive_with_empty_files_or_many_presses(read):
    assert read(zipped(E4_FILES | {"IBI.csv": "", "tags.csv": ""})).markers == ()
    assert len(read(zipped(E4_FILES | {"tags.csv": f"{START_S + 1}.0\n" * 400})).markers) == 400
    with pytest.raises(UserError, match="recorded nothing"):
        read(zipped(E4_FILES | {"IBI.csv": ""}), kind="rr")


@pytest.mark.parametrize(
    "content", [zipped({"a.txt": "1\n2\n"}), zipped({"BVP.csv": "a\n1\n"}), zipped(E4_FILES)[:-99]]
)
def test_other_archives_are_refused_and_known_to_be_unrelated(read, tmp_path, content):
    with pytest.raises(UserError, match="Unpack it"):
        read(content, "a.zip")
    assert is_unrelated_archive(tmp_path / "a.zip")


def test_an_empatica_archive_that_is_double_damaged_or_too_large(read, monkeypatch):
    with pytest.raises(UserError, match="several recordings"):
        read(zipped({f"{visit}/{name}": text for visit in "ab" for name, text in E4_FILES.items()}))
    content = zipped(E4_FILES)
    at = content.index(b"BVP.csv") + 500
    with pytest.raises(UserError, match="damaged"):
        read(content[:at] + bytes(9) + content[at + 9 :])
    monkeypatch.setattr("acquisition.importers.empatica_zip.MAX_MEMBER_BYTES", 1000)
    with pytest.raises(UserError, match="holds more than"):
        read(content)


ROWS = np.arange(1000)
SHIMMER_COLUMNS = {  # at 51.2 Hz, a sample lasts 640 ticks
    "Timestamp_Unix_CAL": ("ms", 1000 * START_S + ROWS * 1000 / 51.2),
    "System_Timestamp_CAL": ("ms", 1000 * START_S + ROWS // 7 * 140),
    "Timestamp_UNCAL": ("no_units", (2**24 - 99_999 + 640 * ROWS) % 2**24),
    "Timestamp_RAW": ("Ticks", 640 * ROWS % 2**16),
    "PPG_A13_CAL": ("mV", COUNTS / 2),
    "PPG_A13_UNCAL": ("no_units", COUNTS),
    "Int_ADC_A13_UNCAL": ("no_units", COUNTS),
    "Accel_LN_X_CAL": ("m/(s^2)", ROWS % 3),
    "PPG_IBI_CAL": ("ms", np.where(ROWS % 40 == 39, 781.25, -1)),
}


def shimmer(names, rows=ROWS):
    units, columns = zip(*(SHIMMER_COLUMNS[name] for name in names.split()), strict=True)
    lines = [[f"Shimmer_9F2A_{name}" for name in names.split()], units, *np.column_stack(columns)[rows].tolist()]
    return '"sep=\t"\n' + "".join("\t".join(map(str, line)) + "\t\n" for line in lines)


@pytest.mark.parametrize(
    ("names", "gain"),
    [
        ("Timestamp_Unix_CAL PPG_A13_UNCAL", 1),
        ("Timestamp_Unix_CAL Accel_LN_X_CAL PPG_IBI_CAL PPG_A13_UNCAL", 1),
        ("Timestamp_UNCAL Timestamp_Unix_CAL PPG_A13_UNCAL PPG_A13_CAL", 0.5),
        ("Timestamp_UNCAL PPG_A13_CAL", 0.5),
        ("Timestamp_UNCAL PPG_A13_UNCAL", 1),
        ("Timestamp_RAW PPG_A13_UNCAL", 1),
        ("System_Timestamp_CAL Timestamp_RAW PPG_A13_CAL", 0.5),
    ],
)
def test_any_mix_of_a_shimmers_calibrated_and_raw_columns(read, monkeypatch, names, gain):
    monkeypatch.setattr("acquisition.importers.text_file.CHUNK_CHARACTERS", 4000)
    recording = read(shimmer(names))
    assert (recording.stream.kind, recording.stream.fs_hz, recording.gaps) == ("ppg", pytest.approx(51.2), ())
    np.testing.assert_array_equal(recording.samples[:], gain * COUNTS)


@pytest.mark.parametrize(("clock", "is_doubted"), [("Timestamp_UNCAL", False), ("Timestamp_RAW", True)])
def test_a_shimmers_ticks_show_a_loss_where_they_start_again(read, clock, is_doubted):
    recording = read(shimmer(f"{clock} PPG_A13_UNCAL", np.delete(ROWS, slice(150, 210))))
    assert recording.gaps == (Gap(150, 210),)
    assert any(isinstance(remark, TimingWarning) for remark in recording.remarks) == is_doubted


def test_a_shimmers_intervals_are_read_only_on_request(read):
    content = shimmer("Timestamp_Unix_CAL Int_ADC_A13_UNCAL PPG_IBI_CAL")
    with pytest.raises(AmbiguousFile, match="--channel"):
        read(content)
    assert read(content, kind="rr").samples[:].tolist() == [781.25] * 25


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Brain Vision Data Exchange Header File Version 1.0\nNumberOfChannels=8\n", "not read BrainVision.*EDF"),
        ("\ufeffBrainVision Data Exchange Marker File, Version 2.0\nMk1=Stimulus,S 1,9,1,0\n", "not read BrainVision"),
        (b"GDF 2.20" + bytes(300), "not read GDF"),
        (b"ISHNE1.0" + bytes(600), "not read ISHNE"),
        (bytes(128) + b"DICM\2\0\0\0UL", "not read DICOM"),
        ("%PDF-1.4\n1 0 obj\n2 0 obj\n", "not read PDF"),
        ('<?xml version="1.0"?>\n<AnnotatedECG>\n<digits>\n1 2 3\n4 5 6\n', "not read XML"),
        ('<?xml version="1.0"?>\n<TrainingCenterDatabase>\n<Value>72</Value>', "TCX.*original FIT"),
    ],
    ids=lambda _: "",
)
def test_a_format_that_is_not_read_is_named(read, content, advice):
    with pytest.raises(UserError, match=advice):
        read(content)


def test_brainvisions_samples_are_known_by_the_header_beside_them(read, tmp_path):
    (tmp_path / "a.vhdr").touch()
    with pytest.raises(UserError, match="not read BrainVision"):
        read(COUNTS.astype("<f4").tobytes(), "a.eeg")
