"""A recording is never lost."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.devices.reader import Arrival
from acquisition.stream import Block, Kind, Loss, Stream
from app.common.files import journal_of
from app.recording.active_recording import ActiveRecording
from app.review.review import Review
from app.session.annotations import Note, Phase
from app.storage import journal, store
from app.storage.journal_recovery import NothingRecorded
from processing.messages import UserError
from tests.emulators.board import Board
from tests.support import COMMAND, ROOT, file_size_limit, full_disk, make_session, posix_only, simulated, wait_for

STREAM = Stream(Kind.ECG, 250.0, "test", "count")
COUNTS = np.rint(simulated(40)[0] * 1000).astype(np.int16)


def add(recording, samples, loss=None):
    recording.add(Arrival(STREAM, [Block(samples, loss)], time.monotonic()), {"device": "test"})


def abandoned(path, blocks=8, size=5):
    """The journal's length after each block."""
    recording, lengths = ActiveRecording(path), []
    for block in np.split(COUNTS[: blocks * size], blocks):
        add(recording, block)
        recording.mark_phase("rest")
        lengths.append(journal_of(path).stat().st_size)
    recording.abandon()
    return lengths


def stored(path):
    with h5py.File(path) as file:
        return file["signals/ecg/samples"][:]


def test_a_journal_cut_at_any_byte_gives_every_whole_record_before_the_cut(tmp_path):
    path = tmp_path / "s.h5"
    abandoned(path)
    whole = journal_of(path).read_bytes()
    with journal_of(path).open("rb") as file:
        ends = [r.offset + journal.FRAME.size + len(r.payload) for r in journal.read_records(file) if r.kind == b"S"]
    assert len(ends) == 8
    for cut in range(len(whole) + 1):
        journal_of(path).write_bytes(whole[:cut])
        if count := 5 * sum(end <= cut for end in ends):
            np.testing.assert_array_equal(store.load(path).session.signal.samples[:], COUNTS[:count])
        else:
            with pytest.raises(NothingRecorded):
                store.load(path)


@given(st.integers(0, 10_000), st.integers(1, 255), st.binary(max_size=40))
def test_damage_inside_a_journal_costs_its_records_and_gives_no_wrong_sample(tmp_path_factory, at, bits, tail):
    path = tmp_path_factory.mktemp("damaged") / "s.h5"
    lengths = abandoned(path)
    content = bytearray(journal_of(path).read_bytes())
    content[lengths[0] + at % (len(content) - lengths[0])] ^= bits
    journal_of(path).write_bytes(content + tail)
    values = store.load(path).session.signal[:]
    known = np.flatnonzero(np.isfinite(values))
    assert known.size >= 35
    np.testing.assert_array_equal(values[known], COUNTS[known])


numbers = st.integers(-(2**40), 2**40) | st.integers(-999, 999) | st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.slow
@given(st.lists(st.lists(numbers, min_size=1, max_size=9), min_size=1, max_size=6), st.text())
@pytest.mark.filterwarnings("ignore")
def test_any_values_and_any_text_are_saved(tmp_path_factory, blocks, text):
    recording = ActiveRecording(tmp_path_factory.mktemp("any") / "s.h5")
    for block in blocks:
        add(recording, np.array(block, dtype=np.float64))
    recording.add_note(Note(0, text + "\0\ud800"))
    path = recording.save()
    assert stored(path).tolist() == [value for block in blocks for value in block]
    assert store.load(path).session.annotations.notes == (Note(0, text.replace("\0", "\ufffd") + "\ufffd\ufffd"),)


def test_marks_and_gaps_keep_their_place_and_nothing_is_left_behind(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    for label, loss in (("rest", None), ("rest", Loss.LEAD_OFF), (None, None), ("fatigue", None)):
        recording.mark_phase(label)
        add(recording, COUNTS[:500], loss)
    session = store.load(recording.save()).session
    assert session.annotations.phases == (Phase("rest", 0, 4), Phase("fatigue", 6, 8))
    assert [(gap.start_s, gap.end_s, gap.cause) for gap in session.gaps] == [(2, 4, "lead_off")]
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]


def test_a_long_journal_is_read_in_any_pieces(tmp_path):
    recording, counts = ActiveRecording(tmp_path / "s.h5"), np.tile(COUNTS, 30)
    for block in np.array_split(counts, 700):
        add(recording, block)
    recording.abandon()
    samples = store.load(recording.path).session.signal.samples
    for start in (0, 65_000, 131_071, 299_990):
        np.testing.assert_array_equal(samples[start : start + 70_000], counts[start : start + 70_000])


def test_the_journal_is_synced_every_half_second(tmp_path, monkeypatch):
    recording, synced_s, began_s = ActiveRecording(tmp_path / "s.h5"), [], time.monotonic()
    monkeypatch.setattr("app.storage.journal.sync_file", lambda _: synced_s.append(time.monotonic()))
    for tick in range(50):
        monkeypatch.setattr("time.monotonic", lambda tick=tick: began_s + tick / 10)
        recording.flush()
    recording.abandon()
    assert np.diff([began_s, *synced_s, began_s + 5]).max() < 0.7


@pytest.fixture
def disk_calls(monkeypatch):
    """Each fsync, rename and removal in order, with the status of its file at that moment."""
    if sys.platform != "linux":
        pytest.skip("macOS syncs with another call, and Windows syncs no folder")
    calls = []

    def watch(name):
        real = getattr(os, name)

        def watched(file, *arguments, **options):
            calls.append((name, os.stat(file)))  # noqa: PTH116 - it may be a descriptor
            return real(file, *arguments, **options)

        monkeypatch.setattr(os, name, watched)

    for name in ("fsync", "replace", "unlink"):
        watch(name)
    return calls


def calls_on(calls, **statuses):
    names = {status.st_ino: name for name, status in statuses.items()}
    return [f"{call} {names[status.st_ino]}" for call, status in calls if status.st_ino in names]


def test_a_journal_its_name_and_its_records_are_synced_to_the_disk(tmp_path, disk_calls):
    writer = journal.JournalWriter(tmp_path / "s.h5.journal", {})
    writer.append(journal.SAMPLES, COUNTS.tobytes())
    writer.sync()
    writer.close()
    calls = calls_on(disk_calls, journal=writer.path.stat(), folder=tmp_path.stat())
    assert calls == ["fsync journal", "fsync folder", "fsync journal"]
    assert disk_calls[-1][1].st_size == writer.path.stat().st_size


def test_a_session_is_synced_then_renamed_and_its_name_is_synced_before_the_journal_goes(tmp_path, disk_calls):
    abandoned(path := tmp_path / "s.h5")
    journal_status = journal_of(path).stat()
    disk_calls.clear()
    store.recover(path)
    calls = calls_on(disk_calls, session=path.stat(), folder=tmp_path.stat(), journal=journal_status)
    assert calls == ["fsync session", "replace session", "fsync folder", "unlink journal"]
    assert disk_calls[0][1].st_size == path.stat().st_size


@pytest.mark.slow
@posix_only
def test_a_recorder_killed_at_50_random_moments_always_recovers(tmp_path):
    chance = random.Random(0)
    for batch in range(2):
        with ExitStack() as stack:
            runs = []
            for path in (tmp_path / f"{batch}-{k}.h5" for k in range(25)):
                board = stack.enter_context(Board())
                options = ["--device", "lines", "--port", board.port, "--fs", "250", "--out", path]
                process = subprocess.Popen([*COMMAND, "record", *options], cwd=ROOT)
                stack.callback(process.kill)
                runs.append((path, board, process))
            for _, board, _ in runs:
                board.wait_until_opened()
                board.stream(COUNTS, 250)
            wait_for(lambda runs=runs: all(journal_of(path).stat().st_size > 800 for path, _, _ in runs))
            sent = []
            for _, board, process in runs:
                time.sleep(chance.uniform(0, 0.25))
                sent.append(board.sent)
                process.send_signal(signal.SIGKILL)
                process.wait()
        for (path, _, _), count in zip(runs, sent, strict=True):
            samples = stored(store.recover(path).path)
            np.testing.assert_array_equal(samples, COUNTS[: samples.size])
            assert count - samples.size <= 250


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("saving", ["recording", "review"])
def test_a_kill_while_saving_leaves_a_whole_session(tmp_path, saving):
    (tmp_path / "study").mkdir()
    path = tmp_path / "study" / "s.h5"
    if saving == "recording":
        abandoned(path, size=1000)
    else:
        review = Review(make_session(path, 30))
        review.delete_beat(review.beats.time_s[3])
    before = store.load(path).session
    subprocess.run([sys.executable, "-m", "tests.emulators.killed_saver", path.parent, "40"], cwd=ROOT, check=True)
    for copy in (tmp_path / f"killed{number}" / "s.h5" for number in range(40)):
        if copy.exists():
            np.testing.assert_array_equal(stored(copy), before.signal.samples[:])
        after = store.load(store.recover(copy).path).session
        np.testing.assert_array_equal(stored(copy), before.signal.samples[:])
        assert (after.log, after.annotations.phases) == (before.log, before.annotations.phases)
        assert {file.name for file in copy.parent.iterdir()} - {".s.h5.lock"} == {"s.h5"}


@posix_only
def test_what_a_full_disk_refuses_is_written_when_there_is_room(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    with file_size_limit(5001):
        for block in np.split(COUNTS, 20):
            add(recording, block)
        assert "Not saving" in recording.save_problem
        with pytest.raises(UserError, match="no larger file"):
            recording.save()
    np.testing.assert_array_equal(stored(recording.save()), COUNTS)


@posix_only
@pytest.mark.parametrize("room", [0, 900, 5000, 15_000])
def test_a_disk_that_fills_while_saving_keeps_the_journal(tmp_path, room):
    recording = ActiveRecording(tmp_path / "s.h5")
    add(recording, COUNTS)
    with file_size_limit(room), pytest.raises(UserError, match="no larger file"):
        recording.save()
    assert sorted(path.name for path in tmp_path.iterdir()) == [".s.h5.lock", "s.h5.journal"]
    np.testing.assert_array_equal(stored(recording.save()), COUNTS)


def test_a_recording_is_rescued_to_another_disk(tmp_path):
    (tmp_path / "stick").mkdir()
    recording = ActiveRecording(tmp_path / "s.h5")
    add(recording, COUNTS[:3000])
    with full_disk(recording._journal):
        add(recording, COUNTS[3000:])
        assert "disk is full" in recording.save_problem
        np.testing.assert_array_equal(stored(recording.save_in(tmp_path / "stick")), COUNTS)


def test_no_file_is_ever_overwritten(tmp_path):
    path = tmp_path / "s.h5"
    abandoned(path)
    with pytest.raises(UserError, match="interrupted recording"):
        ActiveRecording(path)
    path.write_text("someone else's")
    with pytest.raises(UserError, match="never overwritten"):
        ActiveRecording(path)
    np.testing.assert_array_equal(stored(store.recover(path).path), COUNTS[:40])
    assert path.read_text() == "someone else's"


def test_a_live_journal_is_left_alone(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    add(recording, COUNTS)
    with pytest.raises(UserError, match="being recorded"):
        store.recover(recording.path)
    assert stored(recording.save()).size == COUNTS.size


def test_a_newer_or_foreign_journal_is_left_as_it_is(tmp_path):
    newer = journal.frame_record(b"J", b'{"format": "fieldbeat-journal", "format_version": 99}')
    for content, cause in ((newer, "newer version"), (b"Dear diary", "not a Fieldbeat journal")):
        (tmp_path / "s.h5.journal").write_bytes(content)
        with pytest.raises(UserError, match=cause):
            store.recover(tmp_path / "s.h5")
        assert (tmp_path / "s.h5.journal").read_bytes() == content


@posix_only
def test_a_journal_deleted_while_recording_is_noticed_and_rescued(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    add(recording, COUNTS)
    recording.add_note(Note(1, "once"))
    journal_of(recording.path).unlink()
    with pytest.raises(UserError, match="no such file"):
        recording.save()
    assert "Not saving" in recording.save_problem
    session = store.load(recording.save_in(tmp_path)).session
    np.testing.assert_array_equal(session.signal.samples[:], COUNTS)
    assert session.annotations.notes == (Note(1, "once"),)


def test_when_the_disk_is_pulled_out_what_is_in_memory_is_rescued(tmp_path, monkeypatch):
    (tmp_path / "other").mkdir()
    recording = ActiveRecording(tmp_path / "s.h5")
    recording.mark_phase("rest")
    add(recording, COUNTS[:2500])
    with full_disk(recording._journal):
        add(recording, COUNTS[2500:])
        monkeypatch.setattr(recording._journal, "copy_to", lambda target: (tmp_path / "gone").stat())
        session = store.load(recording.save_in(tmp_path / "other")).session
    np.testing.assert_array_equal(session.signal[:], np.where(np.arange(COUNTS.size) < 2500, np.nan, COUNTS))
    assert (session.annotations.phases, journal_of(recording.path).exists()) == ((Phase("rest", 0, 40),), True)


def test_an_earlier_shorter_copy_does_not_displace_the_recording(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    add(recording, COUNTS[:2500])
    shutil.copy(journal_of(recording.path), tmp_path / "copy.h5.journal")
    store.recover(tmp_path / "copy.h5").path.rename(recording.path)
    add(recording, COUNTS[2500:])
    np.testing.assert_array_equal(stored(recording.save()), COUNTS)


def test_a_journal_whose_first_sector_is_zeroed_still_recovers(tmp_path):
    path = tmp_path / "s.h5"
    abandoned(path, blocks=40, size=250)
    journal_of(path).write_bytes(bytes(512) + journal_of(path).read_bytes()[512:])
    np.testing.assert_array_equal(stored(store.recover(path).path)[250:], COUNTS[250:])


def test_a_ruined_journal_does_not_lock_a_whole_session_out(tmp_path):
    journal_of(make_session(tmp_path / "s.h5", 20)).write_bytes(bytes(300))
    review = Review(tmp_path / "s.h5")
    assert (review.read_only, (tmp_path / "s.h5.journal.unused").exists()) == (None, True)
    review.close()
