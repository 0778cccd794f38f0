import ast
import re
import shutil
import subprocess
import sys
import textwrap
from importlib import metadata

import pytest
from packaging.utils import canonicalize_name

import run
from app import __version__
from bundle.dependencies import declared, needed, unneeded_modules
from bundle.licences import gather
from tests.manual import CREDITS
from tests.support import ROOT

OURS = ("ui", "app", "acquisition", "processing", "resources")
DECLARED = {canonicalize_name(requirement.name) for requirement in declared()}


def imported():
    for path in (path for package in OURS for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            match node:
                case ast.Import(names):
                    yield from (alias.name.partition(".")[0] for alias in names)
                case ast.ImportFrom(str(module)):
                    yield module.partition(".")[0]


def python(source):
    command = [sys.executable, "-c", textwrap.dedent(source)]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_what_is_imported_is_declared():
    owners = metadata.packages_distributions()
    for module in set(imported()) - {*OURS, *sys.stdlib_module_names}:
        assert DECLARED & set(map(canonicalize_name, owners[module])), module


def test_the_citation_has_the_programs_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^version: (.*)", citation) == [__version__]


def test_every_package_declares_its_types():
    assert [package for package in OURS if not (ROOT / package / "py.typed").exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], {"quick"}),
        (["-x", "--tb", "short"], {"quick"}),
        (["--all"], {"quick", "long"}),
        (["tests/test_it.py"], {"quick", "long"}),
        (["-k", "long"], {"long"}),
        (["-m", "slow"], {"long"}),
    ],
)
def test_slow_tests_run_only_when_asked_for(tmp_path, monkeypatch, capfd, arguments, expected):
    (tmp_path / "tests").mkdir()
    for name in ("pyproject.toml", "tests/conftest.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    source = "import pytest\ndef test_quick(): pass\n@pytest.mark.slow\ndef test_long(): pass\n"
    (tmp_path / "tests" / "test_it.py").write_text(source)
    for name, value in {"ROOT": tmp_path, "PYTHON": sys.executable, "CHECK_QT": "", "install": lambda _: None}.items():
        monkeypatch.setattr(run, name, value)
    assert run.main(["test", "--collect-only", "-q", *arguments]) == 0
    out = capfd.readouterr().out
    assert set(re.findall(r"::test_(\w+)", out)) == expected
    assert ("slow tests were not run" in out) == ("long" not in expected)


def test_the_credits_name_every_declared_package():
    page = CREDITS.read_text(encoding="utf-8")
    assert [name for name in DECLARED if f"**{name}**" not in page] == [], "run: python -m tests.manual"


@pytest.mark.slow
def test_the_bundle_leaves_out_the_tests_packages_and_no_others():
    left_out = set(unneeded_modules())
    assert {"pytest", "hypothesis", "neurokit2"} <= left_out
    assert left_out.isdisjoint(imported())


@pytest.mark.slow
def test_the_bundle_gets_the_licence_texts(tmp_path, monkeypatch):
    found = metadata.distribution
    monkeypatch.setattr(metadata, "distribution", lambda name: found("numpy" if name == "pyinstaller" else name))
    gather(tmp_path, [])
    assert any("Redistribution" in path.read_text(encoding="utf-8") for path in (tmp_path / "h5py").rglob("LICENSE*"))
    listed = {line.split()[0] for line in (tmp_path / "versions.txt").read_text(encoding="utf-8").splitlines()}
    assert listed >= needed().keys()


def test_a_frozen_program_spreads_work_in_order():
    told = python("""
        import functools, os, sys
        from app.common import parallel
        parallel.MIN_PARALLEL_S, sys.__stderr__ = -1, None
        jobs = [*(functools.partial(pow, 2, k) for k in range(5)), os.getpid]
        *powers, worker = parallel.run_each(jobs, lambda share: None)
        print(powers, worker != os.getpid())
    """)
    assert told.strip() == "[1, 2, 4, 8, 16] True"


def test_without_a_console_the_text_goes_to_a_box_on_windows():
    told = python("""
        import ctypes, sys, types
        from ui import launch
        box = types.SimpleNamespace(MessageBoxW=lambda _owner, text, *_: print(text, file=sys.__stdout__))
        ctypes.windll, sys.platform, sys.stdout, sys.stderr = types.SimpleNamespace(user32=box), "win32", None, None
        launch.main(["--version"])
    """)
    assert told.startswith("Fieldbeat ")
