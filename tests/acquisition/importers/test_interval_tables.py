"""Simulated intervals in the layouts that loggers and spreadsheets give them."""

from datetime import timedelta

import numpy as np
import pytest

from acquisition.file_errors import AmbiguousFile
from acquisition.importers.limits import MAX_MARKERS
from acquisition.recording import Marker
from acquisition.remarks import TimingWarning
from acquisition.stream import Kind
from processing.messages import UserError
from processing.time_range import TimeRange
from tests.emulators import files
from tests.emulators.files import stamp, table
from tests.emulators.hearts import rhythm
from tests.emulators.layouts import EPOCH_S, INTERVAL_LAYOUTS, time_of_day
from tests.emulators.links import Link


def intervals_ms(bpm, seconds=240):
    return np.rint(1000 * np.diff(rhythm("sinus", bpm, seconds))).astype(int)


RR_MS, SLOW_MS, FAST_MS = intervals_ms(72), intervals_ms(47), intervals_ms(115)
ENDS_S = np.cumsum(RR_MS) / 1000


def gaps_s(recording):
    """Rows of (start, length)."""
    edges_s = np.append(0, [] if recording.ends_s is None else recording.ends_s)
    return [(edges_s[k], edges_s[k + 1] - edges_s[k]) for k in np.flatnonzero(np.isnan(recording.samples))]


def held(rr_ms, step_s):
    """The latest interval at each tick of a logger."""
    ticks_s = np.arange(rr_ms[0] / 1000, rr_ms.sum() / 1000 + step_s, step_s)
    values = rr_ms[np.searchsorted(np.cumsum(rr_ms) / 1000, ticks_s, "right") - 1]
    return table("time_s,rr_ms\n", zip(ticks_s.round(3), values, strict=True))


def lines_of(values, width):
    return table("", (values[start : start + width] for start in range(0, len(values), width)), " ")


@pytest.mark.parametrize("rr_ms", [SLOW_MS, RR_MS, FAST_MS], ids=["slow", "usual", "fast"])
@pytest.mark.parametrize("name", INTERVAL_LAYOUTS)
def test_a_dropout_is_a_gap_so_that_later_beats_keep_their_place(read, name, rr_ms):
    recording = read(INTERVAL_LAYOUTS[name](rr_ms, Link(losses_s=((10, 70),))))
    assert gaps_s(recording) == [pytest.approx((10, 60), abs=1.5)]
    assert recording.ends_s[-1] == pytest.approx(rr_ms.sum() / 1000, abs=0.6)
    np.testing.assert_allclose(recording.samples[-50:], rr_ms[-50:], atol=1)


@pytest.mark.parametrize(
    "written",
    [
        lambda s: stamp(s)[:16].replace("-", "/").replace("T", " "),
        lambda s: f"22.05.2024 {stamp(s)[11:16]}",
        lambda s: stamp(s)[11:16],
    ],
    ids=["year first", "day first", "no date"],
)
def test_stamps_that_are_cut_to_minutes_show_a_long_dropout(read, written):
    rr_ms = intervals_ms(70, 480)
    ends_s = np.cumsum(rr_ms) / 1000 + 600 * (np.arange(rr_ms.size) >= 260)
    recording = read(table("timestamp,rr_ms\n", zip(map(written, ends_s), rr_ms, strict=True)))
    assert gaps_s(recording) == [pytest.approx((ends_s[259], 600), abs=1)]


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("created_at", lambda s: round(1000 * (EPOCH_S + s))),
        ("timestamp", lambda s: (files.START + timedelta(seconds=s)).strftime("%d-%b-%Y %H:%M:%S")),
        ("timestamp", lambda s: (files.START + timedelta(seconds=s)).ctime()),
        ("timestamp", lambda s: (files.START + timedelta(seconds=s)).strftime("%Y-%m-%d_%H-%M-%S")),
        ("timestamp", lambda s: (files.START + timedelta(seconds=s)).strftime("%Y%m%d%H%M%S")),
        ("Date,Time", lambda s: f"{5 + (s >= 20)}.3.2024,{time_of_day(s)}"),
        ("Time (h)", lambda s: s / 3600),
        ("time", lambda s: 45_000 + s / 86_400),
        ("timestamp", lambda s: 638 * 10**15 + round(1e7 * s)),
    ],
    ids=lambda _: "",
)
def test_a_clock_however_it_is_written_shows_a_dropout(read, header, written):
    rows = zip(map(written, (ENDS_S + 60 * (ENDS_S > 100)).tolist()), RR_MS, strict=True)
    assert gaps_s(read(table(f"{header},rr\n", rows))) == [pytest.approx((100, 60), abs=1)]


@pytest.mark.parametrize(
    "stamps_s",
    [
        np.where(ENDS_S < 120, ENDS_S, np.ceil(ENDS_S / 20) * 20),
        np.where(ENDS_S < 100, ENDS_S, np.maximum(ENDS_S, 130 + (ENDS_S - 100) / 2)),
        ENDS_S - 15 * (ENDS_S > 100),
        np.floor(np.ceil(ENDS_S / 1.01) * 1.01),
    ],
    ids=["batches from halfway", "a backlog", "a clock that is set back", "reports cut to seconds"],
)
def test_late_stamps_make_no_gap(read, stamps_s):
    assert read(table("time,rr\n", zip(map(stamp, stamps_s), RR_MS, strict=True))).samples.tolist() == RR_MS.tolist()


def test_where_the_clock_was_set_back_a_dropout_may_hide_so_that_place_is_in_doubt(read):
    is_kept = (ENDS_S < 100) | (ENDS_S > 130)
    rows = zip(map(stamp, (ENDS_S - 60 * (ENDS_S > 100))[is_kept]), RR_MS[is_kept], strict=True)
    (warning,) = read(table("time,rr\n", rows)).remarks
    assert f"set back at line {np.count_nonzero(ENDS_S < 100) + 2}" in str(warning)
    assert warning.applies_to(TimeRange(90, 110))
    assert not warning.applies_to(TimeRange(0, 90))


def test_a_stamp_on_a_row_of_its_own_belongs_to_the_next_interval(read):
    stamps = map(stamp, ENDS_S + 30 * (ENDS_S > 100))
    recording = read("time,rr\n" + "".join(f"{at},\n,{rr_ms}\n" for at, rr_ms in zip(stamps, RR_MS, strict=True)))
    assert gaps_s(recording) == [pytest.approx((100, 30), abs=1)]


def test_a_strap_that_gave_only_zeros_is_refused_as_that(read):
    with pytest.raises(UserError, match="every value is empty or 0"):
        read(table("time,rr\n", ((stamp(s), 0) for s in ENDS_S)))


def test_a_column_that_only_adds_up_the_intervals_is_not_their_clock(read):
    rows = zip(np.cumsum(RR_MS), map(stamp, ENDS_S + 30 * (ENDS_S > 100)), RR_MS, strict=True)
    assert [length_s for _, length_s in gaps_s(read(table("elapsed,received,rr\n", rows)))] == [pytest.approx(30)]


def test_the_end_of_summer_time_and_a_garbled_stamp_change_nothing(read):
    stamps = [time_of_day(10_700 + s - 3600 * (s > 120)) for s in ENDS_S]
    stamps[50] = "19:00:00.000"
    assert read(table("time,rr\n", zip(stamps, RR_MS, strict=True))).samples.tolist() == RR_MS.tolist()


@pytest.mark.parametrize(
    ("content", "options", "rr_ms"),
    [
        (held(SLOW_MS, 1), {}, SLOW_MS),
        (held(RR_MS, 0.25), {}, RR_MS),
        (held(np.array([1248, 1301, 1301, 1259, 1220, 1275] * 20), 1), {}, [1248, 1301, 1301, 1259, 1220, 1275] * 20),
        (table("time,rr\n", zip(map(stamp, np.repeat(ENDS_S, 2)), np.repeat(RR_MS, 2), strict=True)), {}, RR_MS),
        (
            table("session,time,rr\n", ((s // 100, stamp(s), rr) for s, rr in zip(ENDS_S, RR_MS, strict=True))),
            {},
            RR_MS,
        ),
        (table("rr\n", RR_MS[:, None] * 2), {"fs_hz": 2000}, RR_MS),
        (table("rr\n", RR_MS[:, None]), {"fs_hz": 500}, RR_MS),
        (lines_of(RR_MS, 10), {}, RR_MS),
        (table("", ([f"{rr},25"] for rr in RR_MS)), {}, RR_MS + 0.25),
        (table("Average,RRData\n", zip(60_000 // RR_MS, RR_MS, strict=True)), {}, RR_MS),
        (table("t_rr_s,rr_s\n", zip((20_000 + ENDS_S).round(3), RR_MS / 1000, strict=True)), {}, RR_MS),
        (table("time,hr,x\n", zip(EPOCH_S + ENDS_S.round(), 60_000 // RR_MS, RR_MS, strict=True)), {}, RR_MS),
        (table("rr_index,rr_ms\n", ((k % 2, rr) for k, rr in enumerate(RR_MS))), {}, RR_MS),
        (table("time,rr\n", enumerate(RR_MS)), {}, RR_MS),
        (table("time,rr\n", zip(np.rint(360 * ENDS_S), RR_MS, strict=True)), {}, RR_MS),
        (table("RR (samples)\n", RR_MS[:, None] * 2), {"fs_hz": 2000}, RR_MS),
        (table("RR (1/1024 s)\n", RR_MS[:, None] * 1.024), {}, RR_MS),
        (table("rr\n", RR_MS[:, None] / 4), {"fs_hz": 250}, RR_MS),
        (table("time,rr\n", zip(map(stamp, ENDS_S), RR_MS * 0.256, strict=True)), {}, RR_MS),
        (table("time,rr\n", zip(map(stamp, np.ceil(ENDS_S)), RR_MS / 2, strict=True)), {}, RR_MS),
        (table("ECG_R_Peaks\n", 2 * np.cumsum([100, *RR_MS])[:, None]), {"fs_hz": 2000}, RR_MS),
        (table("Fs: 2000\nunit: index\n---\n", 2 * np.cumsum([100, *RR_MS])[:, None]), {}, RR_MS),
        (table("Fs: 2000\nunit: millisecond\n---\n", np.cumsum([100, *RR_MS])[:, None]), {}, RR_MS),
        (table("subject,rr\n", (("S01", rr) for rr in RR_MS)), {}, RR_MS),
        (
            table(
                "event,value,time\n",
                (
                    (name, v, stamp(s))
                    for s, rr in zip(ENDS_S, RR_MS, strict=True)
                    for name, v in (("IBI", rr), ("MeanHrv", 60))
                ),
            ),
            {},
            RR_MS,
        ),
    ],
    ids=lambda _: "",
)
def test_a_layout_gives_its_intervals(read, content, options, rr_ms):
    recording = read(content, **options)
    assert recording.stream.kind == "rr"
    np.testing.assert_allclose(recording.samples, rr_ms, atol=0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (held(FAST_MS, 1), "about 48 % of the beats are missing"),
        (table("time_s,rr\n", ((s, np.interp(s, ENDS_S, RR_MS)) for s in np.arange(0, 200, 0.25))), "resampled"),
        (
            table("subject,rr\n", (("S01" if s < 100 else "S02", rr) for s, rr in zip(ENDS_S, RR_MS, strict=True))),
            "S01 to S02",
        ),
        (table("time_s,rr\n", zip((ENDS_S % 150).round(3), RR_MS, strict=True)), r"several recordings.* line 18\d"),
        (table("time,rr\n", zip(map(stamp, ENDS_S + 2e5 * (ENDS_S > 150)), RR_MS, strict=True)), "several recordings"),
        (table("time,rr\n", zip(map(stamp, ENDS_S[::-1]), RR_MS, strict=True)), "run backward"),
        (table("RR (samples)\n", RR_MS[:, None]), "--fs"),
        (table("ID,rr\n", ((101 + k // 150, rr) for k, rr in enumerate(RR_MS))), "101 to 102"),
        (table("Date,Time,rr\n", ((f"{5 + (s > 99)}.3.2024", stamp(s)[11:], 800 + s % 9) for s in ENDS_S)), "several"),
        (table("peak_index\n", np.cumsum(RR_MS)[:, None]), "--fs"),
        (table("", np.cumsum(RR_MS // 8)[:, None]), "--fs"),
        (table("", zip(RR_MS, SLOW_MS, FAST_MS, strict=False), " "), "Choose one"),
        (table("rr\n", [[812], [798], ["artifact"], [845]]), "line 4 holds"),
    ],
    ids=lambda _: "",
)
def test_what_cannot_be_one_series_of_beats_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (table("", np.cumsum(RR_MS // 2)[:, None]), "sample numbers"),
        (table("rr\n", RR_MS[:, None]) * 2, "header comes again"),
        (table("time,rr\n", enumerate(RR_MS)), "count rows"),
        (table("time_s,rr\n", ((k, 1000 + 70 * np.sin(k / 25)) for k in range(600))), "may be resampled"),
        (table("time,rr\n", zip(map(stamp, 0.96 * ENDS_S), RR_MS, strict=True)), "add up to"),
    ],
    ids=lambda _: "",
)
def test_a_doubt_about_the_times_is_a_warning(read, content, doubt):
    assert any(doubt in remark for remark in read(content).remarks if isinstance(remark, TimingWarning))


def test_two_people_side_by_side_are_not_merged(read):
    content = table("time,rr1,rr2\n", zip(map(stamp, ENDS_S), RR_MS, RR_MS[::-1], strict=True))
    assert read(content).samples.tolist() == RR_MS.tolist()


def test_intervals_of_a_channel_that_is_called_a_wave_are_asked_about(read):
    with pytest.raises(AmbiguousFile, match="not intervals"):
        read(table("x\n", RR_MS[:, None] // 10), kind=Kind.RR)


def test_a_mark_in_the_first_row_and_one_after_a_missed_beat_keep_their_times(read):
    rows = [(800, "start"), *[(800, "")] * 4, (0, ""), (800, ""), (800, "task"), *[(800, "")] * 20]
    assert read(table("rr_ms,event\n", rows)).markers == (Marker("start", 0), Marker("task", pytest.approx(5.6)))


def test_of_too_many_marks_the_first_are_kept(read):
    recording = read(table("rr,event\n", ((800 + k % 7, "tone" * (k % 2)) for k in range(2 * MAX_MARKERS + 500))))
    assert (len(recording.markers), recording.markers[0].start_s) == (MAX_MARKERS, 0.8)
    assert recording.remarks == ("Only its first 20,000 markers are kept.",)


def test_a_garmin_activity_keeps_its_length_and_its_laps(read):
    """Its intervals begin late, stop for an hour, go on through a pause and end early. Its laps come first."""
    rr_ms, messages = intervals_ms(130, 4800), [("lap", 4200, 0), ("lap", 4800, 4200), ("timer", 0, True)]
    for second, beats in enumerate(np.split(rr_ms, np.searchsorted(np.cumsum(rr_ms), np.arange(1, 4801) * 1000)), 1):
        messages += [("hrv", beats)] * (beats.size > 0 and (120 < second <= 400 or 4000 < second <= 4600))
        messages += [("timer", second, second == 4320)] * (second in (4300, 4320))
        messages += [("record", second)] * (second % 3 == 0 and not 4300 < second < 4320)
    recording = read(files.fit_of(messages))
    assert np.ravel(gaps_s(recording)) == pytest.approx([0, 120, 400, 3600, 4600, 200], abs=2.5)
    assert recording.markers == (Marker("lap 2", 4200), Marker("pause", 4320))
