import re
import shlex
from dataclasses import replace

import pytest

from app.settings.presets import load_preset
from app.settings.protocol import load_protocol
from app.study.study import Study
from tests import headlines, manual
from tests.support import ROOT, make_session, simulated

PAGES = sorted(path.relative_to(ROOT).as_posix() for path in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands_in(page):
    return [shlex.split(line, comments=True) for line in re.findall(r"(?m)^fieldbeat-cli (.*)", text_of(page))]


def toml_in(page):
    return re.findall(r"```toml\n(.*?)```", text_of(page), re.DOTALL)


def example(page):
    return re.search(r"```python\n(.*?)```", text_of(page), re.DOTALL)[1]


@pytest.mark.parametrize("page", manual.TABLES)
def test_the_tables_are_current(page):
    assert page.read_text(encoding="utf-8") == manual.renewed(page), "run: python -m tests.manual"


def test_the_readme_script():
    names = {"ecg": simulated(60, 500)[0]}
    exec(example("README.md"), names)
    assert 20 < names["indexes"]["rmssd_ms"] < 50


def test_plain_h5py_reads_a_session(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(make_session(tmp_path / "S01.h5", 60).parent)
    names = {}
    exec(example("docs/file-format.md"), names)
    assert (names["values"] == simulated(60, fatigue_at_s=30)[0]).all()
    assert re.fullmatch(r"rest 3\d beats\nfatigue \d\d beats\n", capsys.readouterr().out)


def test_the_readme_quotes_the_measurements():
    assert text_of("README.md") == headlines.with_headlines(), "run: python -m tests.benchmarks start"


@pytest.mark.slow
def test_the_tutorials_commands(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcomes = {command[0]: cli(*command) for command in commands_in("docs/tutorial.md")}
    assert [outcome.err for outcome in outcomes.values() if outcome.code] == []
    assert "RMSSD" in outcomes["compare"].out
    assert {"table.xlsx", "S1.html", "S1.edf"} <= {path.name for path in tmp_path.iterdir()}


def test_every_command_in_the_manual_has_only_options_that_exist(cli):
    commands = [command for page in PAGES for command in commands_in(page)]
    for command in commands:
        options = re.findall(r"--[a-z-]+", " ".join(command))
        assert set(options) <= set(re.findall(r"--[a-z-]+", cli(command[0], "--help").out)), command
    assert len(commands) > 15


def test_the_manuals_settings_load(tmp_path):
    (protocol, scales), (preset,), (study,) = (
        toml_in(f"docs/{page}.md") for page in ("protocols", "presets", "file-format")
    )
    (tmp_path / "protocols").mkdir()
    for name, content in (("protocols/own.toml", protocol), ("study.toml", study + scales), ("own.toml", preset)):
        (tmp_path / name).write_text(content, encoding="utf-8")
    assert load_protocol(tmp_path, "own").visits[0].name == "evening"
    assert Study(tmp_path).name == "Orchard 2026"
    changes = {"description": "Children breathe faster.", "spectrum": "lomb-scargle", "hf_hz": (0.15, 0.8)}
    assert load_preset(str(tmp_path / "own.toml")) == replace(load_preset("default"), name="own", **changes)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = (ROOT / page).parent / target if target else ROOT / page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", file.read_text(encoding="utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], target


def test_the_architecture_page_names_every_file_of_app_and_ui_and_no_other():
    named = set()
    for folder, table in re.findall(r"### `([\w/]+)`.*\n\n((?:\|.*\n)+)", text_of("docs/architecture.md")):
        first_cells = " ".join(line.split("|")[1] for line in table.splitlines())
        named |= {f"{folder}/{name}.py" for name in re.findall(r"`(\w+)`", first_cells)}
    files = [path for package in ("app", "ui") for path in (ROOT / package).glob("*/[!_]*.py")]
    assert named == {path.relative_to(ROOT).as_posix() for path in files}
