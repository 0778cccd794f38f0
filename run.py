"""Run Fieldbeat from a checkout, in an environment that this script makes or reuses.

python run.py                  the window, on a simulated demo study
python run.py test [ARGS]      the quick tests; ARGS go to pytest, and what they select runs even if it is slow
python run.py test --all       the slow tests too
python run.py cli ARGS         fieldbeat-cli
python run.py bundle           dist/fieldbeat, a folder that needs no Python
python run.py PATH             the window, on a study or a recording
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CHECK_QT = "import sys; from ui.system import qt_problem; sys.exit(qt_problem(on_screen={}))"


def install(extra: str = "") -> None:
    """Install again only when pyproject.toml has changed or the checkout has moved."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'program'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == fingerprint:
        return
    print(f"Installing into {ENVIRONMENT.name}, which takes a minute or two the first time.", file=sys.stderr)
    if not PYTHON.exists() or python("-c", "import pip"):
        try:
            venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"Cannot make {ENVIRONMENT} ({error}). Is the folder writable? On Debian, install python3-venv.")
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    if python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target):
        sys.exit("The installation failed for the reason above. The first run needs the network.")
    stamp.write_text(fingerprint)


def python(*arguments: str, folder: Path | None = None) -> int:
    process = subprocess.Popen([str(PYTHON), *arguments], cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue  # the child got it too, and may be saving a recording


def test(arguments: list[str]) -> int:
    install("test")
    if "--all" in arguments:
        arguments = [argument for argument in arguments if argument != "--all"]
    else:
        arguments = ["--quick", *arguments]  # see tests/conftest.py
    if python("-c", CHECK_QT.format(False)):
        print("Until then the window's tests are left out.", file=sys.stderr)
        arguments = ["-p", "no:pytest-qt", "--ignore", "tests/ui", *arguments]
    return python("-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4", *arguments, folder=ROOT)


def bundle() -> int:
    install("bundle")
    if python("-c", CHECK_QT.format(True)):
        return 1  # the folder takes Qt's libraries from this machine
    return python("-m", "PyInstaller", "--noconfirm", "--clean", "bundle/fieldbeat.spec", folder=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Fieldbeat needs Python {}.{} or later.".format(*OLDEST_PYTHON))
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    if arguments == ["bundle"]:
        return bundle()
    install()
    if arguments[:1] == ["cli"]:
        return python("-P", "-m", "app.cli", *arguments[1:])
    return python("-P", "-m", "ui", *(arguments or ["--demo"]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
