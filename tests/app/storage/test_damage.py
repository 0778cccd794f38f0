import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from acquisition.recording import Gap
from acquisition.stream import Loss
from app.common.files import journal_of
from app.session.edits import DeleteBeat, LogEntry
from app.storage import edit_log, store
from app.storage.integrity import damage_of
from app.storage.recovery import recover_session
from app.study.study import Study
from processing.messages import Message, UserError
from tests.damage import description, flip, flip_in, outcomes
from tests.support import data, make_session, rewrite_session

VERSION_1 = Path(__file__).parents[2] / "data" / "version1"
SAMPLES = "signals/ecg/samples"


def full_session(path, seconds=60):
    """A simulated session with a gap, an edit, a remark and raw values."""
    make_session(path, seconds, "S017", gaps=[Gap(900, 1100, Loss.LEAD_OFF)])
    remarks = {"ecg": (Message("The cable was loose."),)}
    raw = {"ecg": np.arange(3000, dtype=np.int16)}
    return rewrite_session(path, log=(LogEntry.now(DeleteBeat(12.5)),), remarks_by_stream=remarks, raw_by_stream=raw)


@pytest.fixture
def session(tmp_path):
    return full_session(Study.create(tmp_path / "study").folder / "s.h5")


def stored_samples(path):
    with h5py.File(path) as file:
        return file[SAMPLES][:]


@pytest.mark.slow
def test_500_flips_and_cuts_change_nothing_in_silence(tmp_path):
    path = full_session(tmp_path / "s.h5", 180)
    with h5py.File(path) as file:
        chunks = [file[SAMPLES].id.get_chunk_info(k) for k in range(file[SAMPLES].id.get_num_chunks())]
    results = list(outcomes(path, tmp_path, flips=250, cuts=250))
    assert [result for result in results if result[2] == "silent"] == []
    for kind, address, _, share, has_texts in results:
        if kind == "flip":
            assert share > 0.9
            assert has_texts
        else:  # no more can be saved than lies before the cut
            before = sum(chunk.byte_offset + chunk.size <= address for chunk in chunks)
            assert share >= before / len(chunks) - 0.01


@pytest.mark.parametrize(
    ("text", "part"),
    [(b"S017", "subject"), (b"delete_beat", "edit log"), (b"cable", "remarks"), (b"fatigue", "phases")],
)
def test_a_flipped_text_is_named_and_restored(session, text, part):
    before = store.load(session).session
    content = session.read_bytes()
    flip(session, content.index(text, content.index(b"GCOL")) + 3)
    with pytest.raises(UserError, match=rf"\(in: {part}\).*recover"):
        store.load(session)
    after = store.load(recover_session(session).path).session
    assert description(after)[3:6] == description(before)[3:6]
    assert after.remarks[0] == "The cable was loose."


def test_a_bad_chunk_becomes_a_gap_and_the_study_counts_one_file(cli, session):
    truth = stored_samples(session)
    start, stop = flip_in(session, SAMPLES, 1)
    damaged = session.read_bytes()
    assert store.load(session).session.n_samples == 15000  # opening reads no samples
    assert "samples cannot be read" in damage_of(session)
    facts = cli("recover", session, "--json").json
    new = Path(facts["file"])
    assert (facts["recovered"], facts["n_samples"], facts["lost_samples"]) == (True, 15000, stop - start)
    recovered = store.load(new).session
    assert recovered.signal.gaps == (Gap(900, start, Loss.LEAD_OFF), Gap(start, stop, Loss.LOST))
    np.testing.assert_array_equal(
        np.delete(stored_samples(new), range(start, stop)), np.delete(truth, range(start, stop))
    )
    assert recovered.annotations.beats(start / 250, stop / 250).time_s.size == 0
    assert "00:04 of 01:00 of ECG was lost" in recovered.remarks[-1]
    assert (session.read_bytes(), damage_of(new), Study(session.parent).session_paths()) == (damaged, None, [new])
    assert "was recovered as s-recovered.h5" in cli("recover", session).err
    assert cli("hrv", new).code == 0
    make_session(session.with_name("other.h5"), 20).replace(session)
    assert len(Study(session.parent).session_paths()) == 2


def test_lost_beats_are_found_again_and_edits_of_the_journal_kept(session):
    before = store.load(session).session
    journal = edit_log.ReviewJournal(journal_of(session), before.id)
    journal.add(1, LogEntry.now(DeleteBeat(30.0)))
    journal.close()
    flip_in(session, "original/beats/time_s")
    path, report, *_ = recover_session(session)
    after = store.load(path).session
    np.testing.assert_array_equal(after.original.detection.time_s, before.original.detection.time_s)
    assert (after.annotations.removed_s, "detected again" in report) == ((12.5, 30.0), True)


def test_lost_raw_values_become_nan(session):
    start, stop = flip_in(session, "raw/ecg", 1)
    assert damage_of(session)
    expected = np.arange(3000.0)
    expected[start:stop] = np.nan
    np.testing.assert_array_equal(store.load(recover_session(session).path).session.raw_by_stream["ecg"][:], expected)


def test_a_ruined_beginning_costs_nothing(session):
    truth = stored_samples(session)
    session.write_bytes(bytes(4096) + session.read_bytes()[4096:])
    path = recover_session(session).path
    np.testing.assert_array_equal(stored_samples(path), truth)
    assert store.load(path).session.annotations.subject == {"code": "S017"}


def test_a_cut_list_of_intervals_is_saved(tmp_path):
    whole = store.load(VERSION_1 / "intervals.h5").session
    store.create(path := tmp_path / "rr.h5", whole)
    path.write_bytes(path.read_bytes()[:8000])
    np.testing.assert_array_equal(store.load(recover_session(path).path).session.rr_ms, whole.rr_ms)


@pytest.mark.parametrize("offset", [6, 28, 29, 64, 65])  # the number of entries, the filters, a chunk's first row
def test_a_flipped_index_of_version_1_gives_no_wrong_samples(tmp_path, offset):
    path = Path(shutil.copy(VERSION_1 / "reviewed.h5", tmp_path))
    truth = stored_samples(path)
    flip(path, path.read_bytes().index(b"TREE") + offset)
    if damage_of(path) is None:
        np.testing.assert_array_equal(stored_samples(path), truth)


@pytest.mark.slow
def test_a_heap_on_which_hdf5_would_loop_is_refused(session):
    content = bytearray(session.read_bytes())
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)  # free space of no length
    session.write_bytes(content)
    ended = subprocess.run(
        [sys.executable, "-m", "app.cli", "info", session], capture_output=True, timeout=60, check=False
    )
    assert (ended.returncode, b"damaged" in ended.stderr) == (2, True)


@pytest.mark.parametrize("damage", ["last byte", "root", "tables"])
def test_version_1_gives_its_samples(tmp_path, damage):
    path = Path(shutil.copy(VERSION_1 / "reviewed.h5", tmp_path))
    truth = stored_samples(path)
    if damage == "root":
        flip(path, 70)
    else:
        path.write_bytes(path.read_bytes()[: -1 if damage == "last byte" else -30_000])
    np.testing.assert_array_equal(stored_samples(recover_session(path).path), truth)


def test_what_another_program_adds_is_ignored_and_what_it_changes_is_named(session):
    with h5py.File(session, "r+") as file:
        file["mine/values"] = [1, 2, 3]
        file.attrs["checked_by"] = "Li"
    assert damage_of(session) is None
    with h5py.File(session, "r+") as file:
        file["original/subject"].attrs["code"] = "S018"
    assert "another program has changed it (in: subject)" in damage_of(session)
    with h5py.File(session, "r+") as file:
        del file["integrity"]
    assert (damage_of(session), store.load(session).session.annotations.subject) == (None, {"code": "S018"})


@pytest.mark.parametrize(("name", "lost"), [("samples", 32768), ("orig_beats", 0), ("cut1", 0)])
def test_the_damaged_sessions_of_the_fault_cases(tmp_path, name, lost):
    path = shutil.copyfile(data("faults", "damaged", f"{name}.h5"), tmp_path / "s.h5")
    recovered = store.load(recover_session(path).path).session
    assert (recovered.n_samples, np.isnan(recovered.signal[:]).sum(), recovered.has_beats) == (91000, lost, True)


def test_the_stored_sample_with_checksums_is_whole_and_can_be_recovered(tmp_path):
    path = Path(shutil.copy(VERSION_1.with_name("version2") / "checksummed.h5", tmp_path))
    assert damage_of(path) is None
    path.write_bytes(path.read_bytes()[:20_000])
    assert store.load(recover_session(path).path).session.annotations.subject == {"code": "S017"}
