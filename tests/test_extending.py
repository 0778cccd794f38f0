"""The examples of docs/extending.md, applied to a copy of the program."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.support import ROOT, make_session

PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
COPIED = ("app", "acquisition", "processing", "resources", "tests")


def apply_examples(folder):
    name, source = re.search(r"in `(acquisition/\S+)`:\s+```python\n(.*?)```", PAGE, re.DOTALL).groups()
    (folder / name).write_text(source, encoding="utf-8")
    for name, change in re.findall(r"```diff\n--- (\S+)\n(.*?)```", PAGE, re.DOTALL):
        lines, text = change.splitlines(keepends=True), (folder / name).read_text(encoding="utf-8")
        before = "".join(line[1:] for line in lines if line[0] == " ")
        assert text.count(before) == 1, f"the example no longer fits {name}"
        (folder / name).write_text(text.replace(before, "".join(line[1:] for line in lines)), encoding="utf-8")
    name, source = re.search(r"in `(tests/\S+)`:\s+```python\n(.*?)```", PAGE, re.DOTALL).groups()
    with (folder / name).open("a", encoding="utf-8") as file:
        file.write(f"\n\n{source}")


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    for package in COPIED:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    apply_examples(folder)
    return folder


def python(folder, *arguments):
    done = subprocess.run([sys.executable, "-m", *map(str, arguments)], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_device_records_from_its_emulator(extended, tmp_path):
    pytest.importorskip("tty", reason="needs a pseudo-terminal")
    command, session = [sys.executable, "-m", "tests.emulators", "acme"], tmp_path / "s.h5"
    with subprocess.Popen(command, cwd=extended, stdout=subprocess.PIPE, text=True) as board:
        try:
            port = board.stdout.readline().removeprefix("The port is ").strip()
            python(extended, "app.cli", "record", "--device=acme", "--port", port, "--seconds=3", "--out", session)
        finally:
            board.terminate()
    info = json.loads(python(extended, "app.cli", "info", session, "--json"))
    assert (info["fs_hz"], info["n_samples"], info["gaps"]) == (200, 600, [])


@pytest.mark.slow
def test_the_examples_pass_the_tests_that_they_join(extended):
    files = "tests/acquisition/devices/test_decoders.py", "tests/processing/hrv/test_hrv.py"
    output = python(extended, "pytest", "-p", "no:pytest-qt", "-v", "-k", "acme or test_mad", *files)
    assert "[acme] PASSED" in output
    assert "test_mad PASSED" in output


@pytest.mark.slow
def test_the_index_reaches_the_command_and_the_report(extended, tmp_path):
    rr_ms = np.random.default_rng(0).normal(800, 30, 101).round()
    np.savetxt(tmp_path / "rr.txt", rr_ms, "%d")
    (row,) = json.loads(python(extended, "app.cli", "hrv", tmp_path / "rr.txt", "--correction=none", "--json"))
    assert row["mad_rr_ms"] == pytest.approx(sorted(abs(rr_ms - sorted(rr_ms)[50]))[50])
    python(extended, "app.cli", "report", make_session(tmp_path / "s.h5", 90), "--out", tmp_path / "r.html")
    assert ">MAD" in (tmp_path / "r.html").read_text(encoding="utf-8")
