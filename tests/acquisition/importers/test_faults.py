"""The files that an earlier release read wrongly, with the answers that come with them."""

import json
import shlex
import shutil

import pytest

from tests.support import DATA, data

EXPECTED = DATA / "faults" / "expected.json"
CASES = json.loads(EXPECTED.read_text("utf-8")) if EXPECTED.exists() else {}
REFUSALS = {
    "ecg_volts_100hz.txt": "sampling rate",
    "ecg_sessions_days_apart.csv": "several recordings",
    "heart_rate_2hz.csv": "series of heart rates",
    "brainvision.vhdr": "BrainVision",
    "ecg_400bpm.csv": "too fast",
    "ecg_two_appended.csv": "line 14402",
    "rr_two_subjects.csv": "S01 to S02",
}
OPTIONS = {"rr_ten_a_line.txt": ("--correction", "lipponen")}  # with which its RMSSD was computed
GAPS_S = {"rr_stamps_in_minutes.csv": [600], "ecg_with_hole.csv": [60]}
WARNINGS = {"ecg_360hz.csv": "360 Hz", "ectopic_trigeminy_ecg.csv": "ectopic", "ectopic_trigeminy_rr.txt": "ectopic"}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["run"].startswith("hrv")])
def test_a_file_gives_its_right_answer(cli, name):
    arguments = data("faults", name), *shlex.split(CASES[name]["run"])[2:], "--json"
    outcome = cli("hrv", *arguments, *OPTIONS.get(name, ()))
    if name in REFUSALS:
        assert (outcome.code, REFUSALS[name] in outcome.err) == (2, True)
        return
    facts = cli("info", *arguments).json
    found = outcome.json[0] | facts | {"n_gaps": len(facts["gaps"])}
    expected = CASES[name].get("values", {})
    for key, value in expected.items():
        assert found[key] == (value if key == "kind" or value is None else pytest.approx(value, rel=0.005))
    assert WARNINGS.get(name, "") in " ".join(found["warnings"])
    if name in GAPS_S:
        assert [gap["end_s"] - gap["start_s"] for gap in facts["gaps"]] == pytest.approx(GAPS_S[name], abs=0.5)


def test_a_phase_after_a_dropout_keeps_its_place(cli, tmp_path):
    for name in ("dropout.txt", "dropout_manifest.csv"):
        shutil.copy(data("faults", name), tmp_path)
    assert cli("import", tmp_path / "study", "--manifest", tmp_path / "dropout_manifest.csv").code == 0
    (row,) = (row for row in cli("table", tmp_path / "study", "--json").json if row["phase"] == "fatigue")
    expected = CASES["dropout_manifest.csv"]["values"]["fatigue"]
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=0.005)
