import os
import shutil

import pytest

from app.study.study import Study
from tests.support import make_session

LONG_AGO_S = 1_600_000_000


@pytest.fixture(scope="session")
def first_study(tmp_path_factory):
    folder = Study.create(tmp_path_factory.mktemp("first") / "orchard").folder
    for seed in range(3):
        make_session(folder / f"S{seed}.h5", 40, f"S{seed}", seed=seed)
    (folder / "subjects.toml").write_text('format_version = 1\n[[subjects]]\ncode = "S0"\nage = "34"\n')
    (folder / "forms").mkdir()
    (folder / "forms" / "同意.txt").write_text("simulated consent")
    for path in folder.rglob("*"):
        os.utime(path, (LONG_AGO_S, LONG_AGO_S))
    return folder


@pytest.fixture
def study(first_study, tmp_path):
    """Three simulated sessions, a register and a file of the user's own, none of them new."""
    return shutil.copytree(first_study, tmp_path / "orchard")


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick" / "orchard"


def flip(path, position=None):
    """As a failing disk does it: the file keeps its size and its time. By default, in a session's samples."""
    status, content = path.stat(), bytearray(path.read_bytes())
    if position is None:
        import h5py

        with h5py.File(path) as file:
            position = file["signals/ecg/samples"].id.get_chunk_info(0).byte_offset + 50
    content[position] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
