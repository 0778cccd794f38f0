import shutil
from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import read_recording
from acquisition.recording import Gap, Marker, ReadOptions
from acquisition.stream import Kind
from processing.messages import UserError
from tests.support import data, labelled, simulated

VALUES = np.round(simulated(4)[0], 3)
TABLE = "time_s,ECG (mV)\n" + "".join(f"{k / 250:.3f},{value:.3f}\n" for k, value in enumerate(VALUES))
RR_MS = [812, 798, 1002, 845, 790, 801]


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-be"),
        TABLE.replace("time_s,ECG (mV)", "时间(s),心电(mV)").encode("gbk"),
        ("Müller, Prüfung 3\n\n" + TABLE).encode("cp1252"),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " "),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        "".join('"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in TABLE.splitlines()),
        TABLE.replace("\n", ",,\n,,\n"),
        TABLE.upper(),
        TABLE.replace("time_s", "Waktu"),
        "time,ECG (mV)\n" + "".join(f"0 days 00:00:{k / 250:09.6f},{v}\n" for k, v in enumerate(VALUES)),
        TABLE.replace("0.000,", "NaN,", 1).replace("2.000,", ","),
        'Remark,"two\nlines"\n' + TABLE,
        TABLE + "4.0",
        TABLE + "Total,69.165\n",
        TABLE.replace("(mV)\n", "(mV)\n-,-\n"),
        TABLE.replace("0.000", "\uff10\uff0e\uff10", 1),
        TABLE.replace("0.400,", "9.400,"),
        TABLE + "End of export\n",
        TABLE.replace("time_s,ECG (mV)", "'Elapsed time','MLII'\n'seconds','mV'"),
    ],
    ids=lambda _: "",
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    recording = read(content)
    assert (recording.stream.kind, recording.stream.fs_hz, recording.stream.unit) == ("ecg", 250, "mV")
    np.testing.assert_array_equal(recording.samples[:], VALUES)


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(str, RR_MS)),
        "".join(f"{rr / 1000}\n" for rr in RR_MS),
        "".join(f"{rr / 1000}\n" for rr in RR_MS).replace(".", ","),
        "RR (ms)\n" + "".join(f"{rr},0\n" for rr in RR_MS),
        "beat,rr\nfirst,812\n" + "".join(f"{k},{rr}\n" for k, rr in enumerate(RR_MS[1:])) + "```\n",
        "beat,rr\n" + "".join(f"{k},{rr}\n" for k, rr in enumerate(RR_MS)),
        "".join(f"{end / 1000}\t{rr / 1000}\n" for end, rr in zip(np.cumsum(RR_MS), RR_MS, strict=True)),
        "".join(f"{rr}\n" for rr in RR_MS) + "81",
        "心电实验 被试3\n" + "".join(f"{rr}\n" for rr in RR_MS),
        "time,pulse,rr\n" + "".join(f"{k * 0.84:.1f},{60000 // rr},{rr}\n" for k, rr in enumerate(RR_MS)),
        "beat,rr\n" + "".join(f"{k},{rr}\n" for k, rr in enumerate(RR_MS)) + "Total,5048\n",
    ],
    ids=lambda _: "",
)
def test_intervals_in_any_usual_form(read, content):
    recording = read(content, "rr.txt")
    assert (recording.stream.kind, recording.samples[:].tolist()) == ("rr", RR_MS)


def test_counts_without_a_rate_are_not_taken_for_intervals(read):
    content = "\n".join(map(str, labelled("mitdb", "100").counts[:5000]))
    with pytest.raises(AmbiguousFile, match="sampling rate"):
        read(content)
    assert read(content, fs_hz=360).samples[:].size == 5000


def test_a_stated_rate_with_a_thousands_separator(read):
    assert read("Sample rate: 1,000 Hz\nECG\n" + "\n".join(map(str, VALUES))).stream.fs_hz == 1000


def test_a_row_of_intervals_under_its_name(read):
    assert read("RR\n" + ",".join(map(str, RR_MS * 4))).samples[:].tolist() == RR_MS * 4


def test_a_counter_that_wraps_is_not_the_clock(read):
    content = "".join(f"{k % 256}\t{v}\t{1.7e9 + k / 250}\n" for k, v in enumerate(VALUES))
    assert read(content).stream.fs_hz == 250


def test_coarse_stamps_are_remarked_on(read):
    content = "time,ecg\n" + "".join(f"12:00:{k // 200:02},{v}\n" for k, v in enumerate(VALUES))
    assert "off by 25.0 %" in read(content).remarks[0]


def test_a_signal_that_begins_late(read):
    recording = read("time_s,ecg\n" + "".join(f"{k / 250},{v if k >= 350 else ''}\n" for k, v in enumerate(VALUES)))
    assert (recording.gaps, recording.samples[350:].tolist()) == ((Gap(0, 350),), VALUES[350:].tolist())


def test_missing_rows_and_empty_cells_become_gaps(read):
    lines = TABLE.splitlines(keepends=True)
    lines[501] = "2.000,NaN\n"
    recording = read("".join(lines[:101] + lines[151:]))
    assert recording.gaps == (Gap(100, 150), Gap(500, 501))
    assert (recording.stream.fs_hz, recording.samples[:].size, recording.samples[:][600]) == (250, 1000, VALUES[600])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        (bytes(range(256)) * 9, {}, "not a recording"),
        ("Dear colleague\n", {}, "no table of numbers"),
        ("a,b\n5,7\n3,2\n9,4\n", {}, "Choose one .* a, b"),
        ("time,ecg\n0,\n0.004,\n", {}, "column ecg"),
        (TABLE, {"channel": "V5"}, "no channel V5"),
        (TABLE.replace("0.400,", "0.400,x"), {}, "line 102 holds"),
        (TABLE + TABLE, {}, "start again at line 1003"),
        ("time,ecg\n" + "".join(f"{k},{v}\n" for k, v in enumerate(VALUES)), {}, "samples or milliseconds"),
        ("time,ecg\n" + "".join(f"{k / 10},{v}\n" for k, v in enumerate(VALUES)), {}, "fit no sampling rate"),
        ("Resp sampling rate: 25 Hz\nECG sampling rate: 250 Hz\nECG\n1\n2\n3\n", {}, "--fs"),
        ("Sampling rate: 1000 Hz\n812\n798\n845\n", {}, "look like intervals"),
        ("812\n798\n1,002\n845\n", {}, "line 3"),
        ("72\n73\n71\n", {"kind": Kind.RR}, "not intervals"),
    ],
    ids=lambda _: "",
)
def test_a_refusal_names_the_file_and_the_cause(read, content, options, cause):
    with pytest.raises(UserError, match=f"file.csv: .*{cause}"):
        read(content, **options)


@pytest.mark.parametrize("name", ["100", "100.hea", "100.dat", "100.atr"])
def test_wfdb_by_any_of_its_names(name):
    recording = read_recording(data("mitdb") / name, ReadOptions(channel="v5"))
    expected = wfdb.rdrecord(str(data("mitdb") / "100"), channels=[1]).p_signal[:, 0]
    np.testing.assert_allclose(
        recording.samples[:] * recording.stream.gain + recording.stream.offset, expected, atol=1e-9
    )


def test_wfdb_whose_signal_file_is_missing_or_cut(tmp_path):
    header = shutil.copy(data("mitdb", "100.hea"), tmp_path)
    with pytest.raises(UserError, match=r"100\.dat is missing"):
        read_recording(tmp_path / header, ReadOptions())
    for size in (1000, 1_000_000):
        (tmp_path / "100.dat").write_bytes(data("mitdb", "100.dat").read_bytes()[:size])
        with pytest.raises(UserError, match="cut short"):
            read_recording(tmp_path / header, ReadOptions())


def edf_bytes():
    signals = [edfio.EdfSignal(VALUES, 250, label=label, physical_dimension="mV") for label in ("Pleth", "EKG")]
    recording = edfio.Recording(startdate=datetime(2026, 5, 1).date())
    return edfio.Edf(signals, recording=recording, annotations=[edfio.EdfAnnotation(1, 2, "rest")]).to_bytes()


def test_edf_gives_its_ecg_its_date_and_its_annotations(read):
    recording = read(edf_bytes(), "named like anything.bin")
    stream = recording.stream
    assert (stream.channel, recording.markers, recording.started_at) == (
        "EKG",
        (Marker("rest", 1, 2),),
        datetime(2026, 5, 1),
    )
    np.testing.assert_allclose(recording.samples[:] * stream.gain + stream.offset, VALUES, atol=1e-4)
    assert "cut short" in read(edf_bytes()[:-700]).remarks[0]


def test_text_in_the_code_page_of_this_windows(read, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read(TABLE.replace("(mV)", "грудь").encode("cp1251")).stream.channel == "ECG грудь"
