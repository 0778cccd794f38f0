import re

import pytest

from tests import manual
from tests.support import ROOT, make_session, simulated


def example(page):
    return re.search(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)[1]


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
