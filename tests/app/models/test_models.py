"""Training, model files and prediction, on simulated people and on public recordings."""

import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.models.model import load_model
from processing.messages import UserError
from tests.emulators.cohort import Stage, make_cohort
from tests.support import ROOT, data, import_eegmat, import_slpdb

STORED = ROOT / "tests" / "data" / "version1" / "models"
QUICK = "--permutations", 0, "--json"


@pytest.mark.slow
def test_eegmat_from_files_to_a_comparison_and_a_model(cli, tmp_path):
    """The figures are those of data/README.md."""
    study = import_eegmat(tmp_path)
    outcome = cli("compare", study, "rest", "arithmetic", "--json")
    (rate,) = (row for row in outcome.json if row["index"] == "mean_hr_bpm")
    assert (rate["n"], rate["statistic"], rate["means"]) == (
        32,
        0,
        pytest.approx({"rest": 76.1, "arithmetic": 90.6}, abs=0.2),
    )
    scores = cli("train", study, *QUICK).json
    without = [(row["file"], row["reason"]) for row in scores["left_out"]]
    assert without == [(f"Subject{n}.h5", "no usable signal (no heartbeat).") for n in ("02_1", "13_1", "20_2", "35_2")]
    assert (scores["window_s"], scores["balanced_accuracy"] >= 0.700) == (60, True)
    assert cli("train", study, "--relative", *QUICK).json["balanced_accuracy"] >= 0.846  # the lower of the two


@pytest.mark.slow
def test_slpdb_awake_against_drowsy(cli, tmp_path):
    scores = cli("train", import_slpdb(tmp_path), "--phase", "W", "--phase", "1", "--window", 90, *QUICK).json
    assert (scores["n_subjects"], scores["balanced_accuracy"] >= 0.754) == (16, True)
    assert list(map(sum, scores["confusion"])) == pytest.approx([874, 333], abs=3)


def test_a_list_of_beat_times_keeps_its_times(cli):
    assert cli("beats", data("slpdb", "slp01a_beats.csv"), "--json").json["time_s"][:3] == pytest.approx(
        [0.076, 0.936, 1.828]
    )


def test_subjects_who_all_score_alike_give_no_interval(cli, tmp_path):
    study = make_cohort(tmp_path / "study", {"rest": Stage(), "task": Stage(300, 0.5, 0.1)}, 3)
    scores, text = cli("train", study, *QUICK).json, cli("train", study, "--permutations", 0).out
    assert (scores["balanced_accuracy"], scores["interval"]) == (1, None)
    assert ("no interval" in text, "not shown to be better" in text) == (True, True)


@pytest.mark.slow
def test_a_baseline_reveals_an_effect_that_is_small_beside_the_differences_between_people(cli, tmp_path):
    stages = {"rest": Stage(), "work": Stage(rr_factor=0.95), "fatigue": Stage(rr_factor=0.9)}
    study = make_cohort(tmp_path / "study", stages, 16)
    plain = cli("train", study, "--window", 100, *QUICK).json
    relative = cli("train", study, "--window", 100, "--relative", "--out", tmp_path / "m.json", *QUICK).json
    assert plain["interval"][1] < relative["interval"][0]
    assert list(map(sum, relative["confusion"])) == [32, 48, 48]
    assert [task["classes"][1] for task in relative["tasks"]] == ["the others"] * 3 + ["work", "fatigue", "fatigue"]
    other = make_cohort(tmp_path / "other", stages, 1, seed=5)
    alone = cli("predict", tmp_path / "m.json", other / "S0_rest.h5", "--json").json
    assert [row["state"] for row in alone] == ["baseline"] * 4 + ["rest"] * 4
    options = other / "S0_fatigue.h5", "--baseline", other / "S0_rest.h5", "--json"
    assert {row["state"] for row in cli("predict", tmp_path / "m.json", *options).json} == {"fatigue"}


@pytest.mark.slow
def test_a_model_that_has_learnt_nothing_says_so(cli, tmp_path):
    study = make_cohort(tmp_path / "study", {"rest": Stage(), "fatigue": Stage()}, 8)
    assert "not shown to be better than guessing" in cli("train", study, "--out", tmp_path / "m.json").out
    assert "better than guessing" in cli("predict", tmp_path / "m.json", study / "S0_rest.h5").err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["logistic", "svm", "network", "lvq"])
def test_a_stored_model_of_each_kind_warns_once_in_fatigue(cli, tmp_path, name):
    options = "--device", "simulator", "--speed", 500, "--fs", 125, "--seed", 77, "--fatigue-at", 200, "--seconds", 420
    cli("record", *options, "--out", tmp_path / "s.h5")
    rows = cli("predict", STORED / f"{name}.json", tmp_path / "s.h5", "--json").json
    assert (rows[0]["state"], rows[-1]["state"], sum(rows[0]["probabilities"].values())) == (
        "rest",
        "fatigue",
        pytest.approx(1),
    )
    assert [200 < row["end_s"] <= 330 for row in rows if row["warning"]] == [True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a Fieldbeat model"),
        (pickle.dumps({"format": "model"}), "not a Fieldbeat model"),
        (b"[" * 100_000, "not a Fieldbeat model"),
        (json.dumps({"format": "fieldbeat-model", "format_version": 2}).encode(), "newer version"),
        (json.dumps({"format": "fieldbeat-model", "format_version": 1}).encode(), "damaged"),
    ],
    ids=range(5),
)
def test_a_foreign_model_file_is_refused(cli, tmp_path, content, cause):
    (tmp_path / "m.json").write_bytes(content)
    outcome = cli("predict", tmp_path / "m.json", tmp_path / "s.h5")
    assert (outcome.code, cause in outcome.err) == (2, True)


@given(st.integers(100, 10**6), st.integers(1, 255), st.booleans())
def test_a_damaged_model_file_is_refused_or_is_still_the_same_model(tmp_path_factory, at, bits, is_cut):
    content, path = bytearray((STORED / "logistic.json").read_bytes()), tmp_path_factory.mktemp("model") / "m.json"
    content[at % len(content)] ^= bits
    path.write_bytes(content[: at % len(content)] if is_cut else content)
    try:
        weights = load_model(path).fitted.weights["output"]
    except UserError:
        return
    assert (weights == load_model(STORED / "logistic.json").fitted.weights["output"]).all()
