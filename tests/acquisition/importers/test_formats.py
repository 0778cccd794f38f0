import gzip
import json
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import limits
from acquisition.recording import Gap, Marker, ReadOptions
from app.session.annotations import QualityMark
from app.storage.open_file import open_any
from processing.messages import UserError
from tests.emulators import files
from tests.emulators.files import BINARIES, COUNTS, ENDS_S, MILLIVOLTS, RR_MS, START, TEXTS, TIMES_S, table
from tests.support import DATA, data, labelled, score

SAMPLES = TEXTS | BINARIES
REAL = json.loads(path.read_text()) if (path := DATA / "formats" / "expected.json").exists() else {"absent": None}


def separated(sample, delimiter):
    return "".join(
        line if line.startswith(("#", '"sep')) else line.replace(sample.delimiter, delimiter)
        for line in sample.content.replace('"sep=\t"', f"sep={delimiter}").splitlines(keepends=True)
    )


WAYS_OF_SAVING = {
    "UTF-8 with its mark": lambda sample: sample.content.encode("utf-8-sig"),
    "UTF-16": lambda sample: sample.content.encode("utf-16"),
    "UTF-16 with no mark": lambda sample: sample.content.encode("utf-16-be"),
    "GBK": lambda sample: ("疲劳实验\n" + sample.content).replace("µ", "μ").encode("gbk"),
    "Windows-1252": lambda sample: ("Prüfung\n" + sample.content).encode("cp1252"),
    "CR LF": lambda sample: sample.content.replace("\n", "\r\n"),
    "CR": lambda sample: sample.content.replace("\n", "\r"),
    "semicolons": lambda sample: separated(sample, ";"),
    "tabs": lambda sample: separated(sample, "\t"),
    "decimal commas": lambda sample: re.sub(r"(?<=\d)\.(?=\d)", ",", separated(sample, ";")),
    "a title": lambda sample: "ECG of the orchard study, visit 2 of 3\n\n" + sample.content,
    "empty rows": lambda sample: sample.content.replace("\n", "\n\n"),
    "upper case": lambda sample: sample.content.upper(),
    "lower case": lambda sample: sample.content.lower(),
    "no last line break": lambda sample: sample.content.rstrip("\n"),
    "a cut last line": lambda sample: sample.content + sample.content.splitlines()[-1][:1],
}


def assert_holds(recording, sample):
    stream = recording.stream
    assert (stream.kind, stream.fs_hz, stream.unit, recording.gaps) == (sample.kind, sample.fs_hz, sample.unit, ())
    np.testing.assert_allclose(recording.samples[:] * stream.gain + stream.offset, sample.values, atol=1e-4)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_is_known_by_its_content(read, name):
    assert_holds(read(SAMPLES[name].content, "被试 一.bin", **SAMPLES[name].options), SAMPLES[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
def test_text_reads_the_same_however_it_was_saved(read, name, subtests):
    sample = TEXTS[name]
    for way, saved in WAYS_OF_SAVING.items():
        with subtests.test(way):
            assert_holds(read(saved(sample), **sample.options), sample)


JUNK = st.binary(max_size=3) | st.sampled_from(
    [b",", b"\n", b"9e99", b"-", b'"', b"\xff\xff\xff\x7f", b"\0\0\0\0", b"#"]
)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SAMPLES, "biopac_ecg_compressed.acq", "garmin_fenix5_run.fit"])
@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 700) | st.integers(0, 50_000), JUNK), max_size=6),
    st.none() | st.integers(1, 3000),
)
def test_damaged_bytes_give_a_result_or_our_own_error(tmp_path, name, damage, cut):
    content = SAMPLES[name].content if name in SAMPLES else data("formats", name).read_bytes()
    content = bytearray(content.encode() if isinstance(content, str) else content)[:cut]
    for at, junk in damage:
        at %= len(content) or 1
        content[at : at + max(1, len(junk))] = junk
    (tmp_path / "file").write_bytes(content)
    with suppress(UserError):
        options = ReadOptions(**SAMPLES[name].options if name in SAMPLES else {})
        assert 0 <= open_any(tmp_path / "file", options).session.duration_s < 1e9


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_real_exports(cli, name):
    file, expected = data("formats", name), REAL[name]
    facts = cli("info", file, *expected["options"], "--json").json
    assert all(facts[key] == expected[key] for key in ("kind", "channel", "n_samples"))
    for key in ("fs_hz", "duration_s"):
        assert (facts[key] or 0) == pytest.approx(expected[key] or 0, rel=1e-4)
    beats_s = np.array(cli("beats", file, *expected["options"], "--json").json["time_s"])
    if expected["kind"] == "rr":
        assert 1000 * np.diff(beats_s).mean() == pytest.approx(expected["mean_rr_ms"], rel=1e-4)
    else:  # no file has labels, but a heart at rest beats evenly, and most of the time shows it
        rr_s = np.diff(beats_s)
        even = np.abs(rr_s / np.median(rr_s) - 1) < 0.35
        assert 0.4 < np.median(rr_s) < 1.3
        assert rr_s[even].sum() > 0.6 * expected["duration_s"]


@pytest.mark.parametrize(
    "name",
    [
        "HRV Logger",
        "OpenSignals",
        "OpenBCI",
        "Polar ECG",
        "Polar HRM",
        "Apple Watch",
        "Shimmer",
        "LabChart",
        "AcqKnowledge",
        "Empatica BVP",
        "Empatica IBI",
        "EDF",
        "BDF",
        "OpenSignals HDF5",
        "Excel with dates",
    ],
)
def test_the_start_comes_from_the_file(read, name):
    started_at = read(SAMPLES[name].content, **SAMPLES[name].options).started_at
    assert abs(started_at.replace(tzinfo=None) - START) < timedelta(milliseconds=1)


@pytest.mark.parametrize(
    ("name", "markers"),
    [
        ("LabChart", [("begin", 0, 0), ("stand up", 2, 0)]),
        ("MATLAB of LabChart", [("stand up", 2, 0)]),
        ("Polar HRM", [("lap 1", 3.5, 0)]),
        ("XDF", [("go", 2, 0)]),
        ("BDF", [("rest", 1, 2)]),
    ],
)
def test_markers(read, name, markers):
    assert [(label, round(s, 6), length) for label, s, length in read(SAMPLES[name].content).markers] == markers


def test_a_column_of_marks_gives_phases_and_events(read):
    rows = (
        (k / 50, k % 7, "rest" if k < 500 else "work", "cough, twice" if k == 600 else "", int(k == 25))
        for k in range(1000)
    )
    recording = read(table("time_s;ppg;Phase;event;trigger\n", rows, ";"))
    assert set(recording.markers) == {("rest", 0, 10), ("work", 10, 10), ("cough, twice", 12, 0), ("trigger 1", 0.5, 0)}


def test_annotations_become_phases_notes_and_unusable_ranges(tmp_path):
    notes = [
        (0, 1, "休息"),
        (1, 1, "休息"),
        (0.5, 0.25, "cough"),
        (3, None, "tap"),
        (2.5, 0.5, "BAD_move"),
        (3.2, 0.2, "BAD_lost"),
    ]
    (tmp_path / "a").write_bytes(files.edf(notes))
    session = open_any(tmp_path / "a", ReadOptions()).session
    state = session.annotations
    assert [(phase.label, phase.start_s, phase.end_s) for phase in state.phases] == [("休息", 0, 2)]
    assert [(note.time_s, note.text) for note in state.notes] == [(0.5, "cough (0.25 s)"), (3, "tap")]
    assert (state.marks, session.signal.gaps) == ((QualityMark(2.5, 3, False, True),), (Gap(800, 850),))


def test_the_pauses_of_an_edf_are_gaps(read):
    content = files.edf([(0.5, None, "a")]).replace(b"EDF+C", b"EDF+D")
    recording = read(content.replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14"))
    assert (recording.gaps, len(recording.samples)) == ((Gap(500, 1750),), 2250)


def test_an_edf_header_padded_with_zero_bytes(read):
    content = files.edf()
    assert_holds(read(content[:256].replace(b"  ", b"\0\0") + content[256:]), BINARIES["EDF"])


def test_the_triggers_of_a_bdf_are_events(read):
    status = np.where((TIMES_S >= 1.5) & (TIMES_S < 1.6), 7, 0) + 2**20
    assert read(files.edf(bdf=True, status=status.astype(float))).markers == (Marker("trigger 7", 1.5),)


def test_labchart_blocks_lie_where_their_starts_say(read):
    content = files.labchart_block(MILLIVOLTS) + files.labchart_block(MILLIVOLTS, 10, {250: "#* again"})
    recording = read(content)
    assert (recording.gaps, recording.markers) == ((Gap(1000, 2500),), (Marker("again", 11),))
    np.testing.assert_array_equal(recording.samples[2500:], MILLIVOLTS)
    with pytest.raises(UserError, match="blocks differ"):
        read(content + files.labchart_block(MILLIVOLTS, 20).replace("0.004 s", "0.002 s"))


def test_a_running_number_shows_lost_samples(read):
    kept = np.delete(np.arange(1000), slice(302, 309))
    assert read(files.opensignals(COUNTS[kept], kept)).gaps == (Gap(302, 309),)


@pytest.mark.parametrize(
    "header",
    [
        'Gerät,"Watch6,7"\nMessrate,"512,5 Hertz"\n\n\nAbleitung,Ableitung I\nEinheit,µV\n',
        "Appareil,Watch\nFréquence d\u2019échantillonnage,512,5 hertz\nDérivation,Dérivation I\nUnité,µV\n",
        '姓名,张\n设备,"Watch6,7"\n采样速率,512.5赫兹\n\n\n导联,导联I\n单位,µV\n',
    ],
)
def test_an_apple_watch_in_other_languages(read, header):
    content = files.apple(header, (str(value).replace(".", ",") for value in MILLIVOLTS))
    assert_holds(read(content), files.Sample(None, "ecg", 512.5, MILLIVOLTS, "µV"))


def test_openbci_with_decimal_commas_between_commas(read):
    sample = TEXTS["OpenBCI 4"]
    assert_holds(read(re.sub(r"(?<=\d)\.(?=\d)", ",", separated(sample, ", ")), **sample.options), sample)


@pytest.mark.parametrize("header", [f"{files.EPOCH_S}, IBI\n", ""], ids=["Empatica", "Kubios"])
def test_holes_among_intervals_with_their_own_times_are_gaps(tmp_path, cli, header):
    ends_s = 3 + ENDS_S + 20 * (np.arange(len(RR_MS)) >= 6)
    (tmp_path / "IBI.csv").write_text(table(header, zip(ends_s.round(3), np.divide(RR_MS, 1000), strict=True)))
    facts = cli("info", tmp_path / "IBI.csv", "--json").json
    assert (facts["n_samples"], facts["duration_s"]) == (len(RR_MS), pytest.approx(ends_s[-1]))
    assert [(gap["start_s"], gap["end_s"]) for gap in facts["gaps"]] == [pytest.approx((ends_s[5], ends_s[5] + 20))]


def test_the_real_empatica_files_agree_with_each_other(cli):
    wave, intervals = (data("ppg_long", f"f05_{name}.csv") for name in ("BVP", "IBI"))
    theirs = np.loadtxt(intervals, delimiter=",", skiprows=1)
    facts = cli("info", intervals, "--json").json
    assert (facts["n_samples"], len(facts["gaps"])) == (
        len(theirs),
        np.sum(np.diff(theirs[:, 0]) > theirs[1:, 1] + 0.1),
    )
    assert facts["notes"] == cli("info", wave, "--json").json["notes"]
    assert [note["time_s"] for note in facts["notes"]][:2] == [36 * 60 + 12, 37 * 60 + 43]


def test_beats_that_a_logger_lost_are_a_gap(read):
    stamps = [files.stamp(s + 60 * (k >= 30)) for k, s in enumerate(np.cumsum(RR_MS * 8) / 1000)]
    recording = read(table("Phone timestamp;RR-interval [ms]\n", zip(stamps, RR_MS * 8, strict=True), ";"))
    assert np.diff(recording.ends_s)[np.isnan(recording.samples[1:])] == pytest.approx([60], abs=0.002)


def test_a_serial_log_with_leads_off_and_messages(read):
    lines = [f"{files.stamp(k // 10 / 25)[11:]} -> {'!' if 400 <= k < 450 else v}\n" for k, v in enumerate(COUNTS)]
    lines.insert(200, "19:37:42.800 -> A heartbeat happened, 72 of them!\n")
    recording = read("".join(lines))
    assert (recording.gaps, len(recording.samples)) == ((Gap(400, 450),), 1000)
    assert recording.stream.fs_hz == pytest.approx(250, rel=0.01)
    assert any("left out: 1" in remark for remark in recording.remarks)


@pytest.mark.parametrize(
    ("above", "line", "channel"),
    [
        ("", "Time: {ms} ms, ECG: {value} mV", "ECG (mV)"),
        ("", "b'{value}\\r\\n'", "value 1"),
        ("B72\nQ833\n", "S{value}", "S"),
        ("", " R[9] IR[{value}] G[0]", "IR"),
        ("!\n" * 900, "{value}", "value 1"),
        ("19:37:41.000 -> millis,ecg\n", "19:37:42.000 -> {ms},{value}", "ecg"),
        ("subject ecg\n", "S1 {value}", "ecg"),
    ],
    ids=lambda _: "",
)
def test_what_sketches_print(read, above, line, channel):
    content = above + "".join(line.format(ms=4 * k, value=value) + "\n" for k, value in enumerate(COUNTS))
    recording = read(content, fs_hz=250)
    assert (recording.stream.channel, recording.samples[:].tolist()) == (channel, COUNTS.tolist())


@pytest.mark.parametrize("count", [4, 8, 16])
def test_an_early_openbci_file_has_the_channels_that_its_rows_show(read, count):
    rows = ((k % 256, *[0.5] * (count - 1), v, *[0.1] * 3 * (k % 10 == 0)) for k, v in files.ROWS)
    content = table("%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n", rows, ", ")
    recording = read(content, channel=f"EXG Channel {count - 1}", kind="ecg")
    assert (len(recording.channels), recording.samples[:].tolist()) == (count, MILLIVOLTS.tolist())


def test_an_opensignals_header_that_lists_only_the_ports(read):
    header = '# OpenSignals Text File Format\n# {"a": {"sensor": ["PPGBIT"], "sampling rate": 125, "channels": [3]}}\n'
    recording = read(table(header, ((0, 0, 0, 0, 0, v) for v in COUNTS), "\t"))
    assert_holds(recording, files.Sample(None, "ppg", 125, COUNTS))
    assert recording.stream.channel == "A3"


def test_a_title_is_no_part_of_a_shimmers_names(read):
    content = table("a, b\nS_Timestamp_Unix_CAL,S_PPG_CAL\nms,mV\n", ((4 * k, v) for k, v in files.ROWS))
    assert read(content).stream.channel == "S_PPG_CAL"


def test_stamps_that_a_spreadsheet_rounded_give_neither_the_rate_nor_the_start(read):
    rows = (("1.71641E+12", 4 * k, v) for k, v in files.ROWS)
    recording = read(table("timestamp,time [ms],ecg\n", rows))
    assert (recording.stream.fs_hz, recording.started_at) == (250, None)


def test_intervals_that_a_polar_sensor_doubts_are_counted(read):
    rows = ((files.stamp(s), rr, int(rr > 840)) for s, rr in zip(ENDS_S, RR_MS, strict=True))
    recording = read(table("Phone timestamp;PP-interval [ms];blocker\n", rows, ";"))
    assert (recording.samples[:].tolist(), "kept: 3." in recording.remarks[0]) == (RR_MS, True)


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": MILLIVOLTS, "fs_ecg": 250, "fs_ppg": 100},
        {"ecg": MILLIVOLTS, "fs": 250, "heart_rate": 72, "cutoff_hz": 40},
        {"data": {"ppg": {"x": COUNTS[:400], "fs": 100}, "ekg": {"x": MILLIVOLTS, "fs": 250}}},
        {"signal": {"ecg": {"y": MILLIVOLTS}}, "param": {"samplingrate": {"co2": 25, "ecg": 250}}},
    ],
)
def test_a_matlab_channel_has_its_own_rate(read, variables):
    assert_holds(read(files.matlab(variables)), files.Sample(None, "ecg", 250, MILLIVOLTS))


@pytest.mark.parametrize("setting", ["heart_rate", "notch_freq", "ppg_fs"])
def test_another_matlab_setting_is_not_the_rate(read, setting):
    with pytest.raises(AmbiguousFile, match="--fs"):
        read(files.matlab({"ecg": MILLIVOLTS, setting: 100}))


def test_xdf_with_a_loss_packed_or_cut(read):
    kept = np.delete(np.arange(1000), slice(300, 550))
    content = files.xdf(
        ("keys", "Markers", 0, [103.0], ["go"]), ("amp", "ECG", 250, 100 + TIMES_S[kept], MILLIVOLTS[kept])
    )
    recording = read(gzip.compress(content))
    assert (recording.gaps, recording.markers[0].start_s) == ((Gap(300, 550),), pytest.approx(3))
    cut = read(content[:-500])
    assert (len(cut.samples), "cut short" in cut.remarks[0]) == (950, True)


def test_wfdb_brings_its_beats_unless_a_detector_is_named(cli, tmp_path):
    record, true = data("mitdb", "203.hea"), labelled("mitdb", "203")
    assert cli("import", tmp_path / "study", record).code == 0
    for file in (record, tmp_path / "study" / "203.h5"):
        theirs = cli("beats", file, "--json").json
        assert (theirs["detector"], theirs["time_s"]) == ("file", pytest.approx(true.beats_s))
        assert set(np.array(theirs["label"])[true.symbols == "V"]) == {"ectopic"}
    ours = cli("beats", record, "--detector", "adaptive", "--json").json
    assert (ours["detector"], score(ours["time_s"], true.beats_s).errors > 0) == ("adaptive", True)
    assert cli("hrv", record, "--correction", "none", "--json").json[0]["n_corrected"] == 0


def test_wfdb_of_segments_and_of_beats_alone(read, tmp_path):
    for name in ("a", "b"):
        wfdb.wrsamp(name, 250, ["mV"], ["II"], MILLIVOLTS[:, None], fmt=["16"], write_dir=str(tmp_path))
    joined = read("both/2 1 250 2000\na 1000\nb 1000\n", "both.hea")
    assert_holds(joined, files.Sample(None, "ecg", 250, np.tile(MILLIVOLTS, 2), "mV"))
    wfdb.wrann("day", "ecg", np.cumsum([500, *RR_MS]), ["N"] * 13, write_dir=str(tmp_path))
    assert read("day 0 1000 0\n", "day.hea").samples.tolist() == RR_MS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXTS["Polar HRM"].content.replace("238", "5"), "heart rates at fixed times"),
        ("Phone timestamp;HR [bpm];Breathing interval [rpm]\n" + f"{files.stamp(0)};70;15\n" * 9, "holds no beats"),
        (f"{files.EPOCH_S}\n4.000000\n0.1\n0.2\n", "Open BVP.csv"),
        (files.fit([]), "Log HRV"),
        (files.fit(RR_MS)[:-9], "cut short"),
        (files.edf()[:1100], "holds no whole record"),
        (files.edf()[:252] + b"9999" + files.edf()[256:], "more than 2048 channels"),
        (files.matlab({"a": 1.0}), "no signal"),
        (files.matlab({"s": {"t": "abcde"}}).replace(b"\1\0\0\0\5\0\0\0\1", b"\1\0\0\0\5\0\0\7\1"), "claims more"),
        (BINARIES["XDF"].content[:80], "cut short"),
        (files.workbook([["a"]])[:-300], "damaged or cut short"),
        (gzip.compress(b"1\n2\n"), "Unpack"),
        ("1," * limits.MAX_LINE_LENGTH, "more than 1,000,000 characters"),
        (("1," * 3000 + "1\n") * 3, "more than 2048 channels"),
        (table("time_s,ecg\n", ((s + 1e7 * (s > 2), 1) for s in TIMES_S)), "several recordings"),
    ],
    ids=lambda _: "",
)
def test_a_refusal_names_the_cause(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


def test_a_cut_biopac_file_is_refused_in_one_line(tmp_path):
    (tmp_path / "a.acq").write_bytes(data("formats", "biopac_ecg_compressed.acq").read_bytes()[:300_000])
    command = [sys.executable, "-c", "from app.cli import main; main()", "info", tmp_path / "a.acq"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n"), "cut short" in done.stderr) == (2, 1, True)


def test_what_a_file_does_not_say_is_asked_for(cli):
    for name, asked in (
        ("matlab_ecg.mat", "--fs"),
        ("openbci_cyton_ecg.txt", "--channel"),
    ):
        with pytest.raises(AmbiguousFile, match=asked):
            open_any(data("formats", name), ReadOptions())


def test_a_foreign_file_named_like_a_session_is_read_and_left_as_it_is(cli, tmp_path):
    source = shutil.copy(data("formats", "opensignals_ecg.h5"), tmp_path)
    assert cli("import", tmp_path / "study", source).code == 0
    assert (tmp_path / "opensignals_ecg.h5").read_bytes() == data("formats", "opensignals_ecg.h5").read_bytes()
    assert cli("info", tmp_path / "study" / "opensignals_ecg.h5", "--json").json["n_samples"] == 20400
