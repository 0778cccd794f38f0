"""The study table and its comparisons, through the commands."""

import csv
import shutil

import numpy as np
import openpyxl
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.stats.multitest import multipletests

from app.cohort.table import study_table
from app.common import parallel
from app.review.review import Review
from app.session.annotations import Phase
from app.session.edits import AddRating, ChangePhase
from app.settings.presets import Preset
from app.settings.scales import built_in_scales
from app.study.study import Study
from tests.emulators.cohort import Stage, make_cohort
from tests.support import make_session

STAGES = {
    "rest": Stage(rating=("karolinska", 2)),
    "work": Stage(hf_factor=0.8, rating=("karolinska", 4)),
    "fatigue": Stage(hf_factor=0.6, rating=("karolinska", 7)),
}
ODD = "=1+1", "<b>x</b>"
HRV_ROWS = {}  # many tests compare with the same ones


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return make_cohort(tmp_path_factory.mktemp("cohort"), STAGES, codes=ODD)


def by_hand(cli, cohort, key, *options):
    """From `hrv`, a row for each subject and a column for each phase."""
    if (cohort, options) not in HRV_ROWS:
        HRV_ROWS[cohort, options] = cli("hrv", cohort, "--json", *options).json
    rows = HRV_ROWS[cohort, options]
    subjects = sorted({row["subject"] for row in rows})
    return np.array(
        [[np.mean([r[key] for r in rows if (r["subject"], r["phase"]) == (s, p)]) for p in STAGES] for s in subjects]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "phases", "peer"),
    [
        ("wilcoxon", (0, 2), stats.wilcoxon),
        ("paired-t", (0, 2), stats.ttest_rel),
        ("mann-whitney", (0, 2), stats.mannwhitneyu),
        ("anova", (0, 1, 2), stats.f_oneway),
        ("friedman", (0, 1, 2), stats.friedmanchisquare),
        ("lilliefors", (1,), lilliefors),
    ],
)
def test_the_tables_agree_with_scipy_and_statsmodels_and_count_people_not_windows(cli, cohort, test, phases, peer):
    names, values = [list(STAGES)[k] for k in phases], by_hand(cli, cohort, "sdnn_ms", "--window", 100)[:, phases]
    rows = cli("compare", cohort, *names, "--test", test, "--window", 100, "--json").json
    (row,) = (row for row in rows if row["index"] == "sdnn_ms")
    assert (row["n"], row["p"]) == (12, pytest.approx(peer(*values.T)[1]))
    assert row["means"] == pytest.approx(dict(zip(names, values.mean(axis=0), strict=True)))
    p, adjusted = zip(*((row["p"], row["p_adjusted"]) for row in rows if row["p"] is not None), strict=True)
    assert adjusted == pytest.approx(multipletests(p, method="holm")[1])


@pytest.mark.slow
def test_spearmans_rho_is_scipys(cli, cohort):
    (row, *_) = cli("compare", cohort, "rest", "fatigue", "--test", "spearman", "--index", "sdnn_ms", "--json").json
    assert row["statistic"] == pytest.approx(stats.spearmanr(by_hand(cli, cohort, "sdnn_ms")[:, ::2]).statistic)


def test_a_test_between_groups_gives_the_size_of_each(cli, cohort):
    options = "compare", cohort, "rest", "--by", "sex", "--index", "rmssd_ms"
    assert (cli(*options, "--json").json[0]["counts"], "6 / 6" in cli(*options).out) == ({"F": 6, "M": 6}, True)


def test_the_planted_effects_are_the_ones_found(cli, cohort):
    rows = {row["index"]: row for row in cli("compare", cohort, "REST", "fatigue", "--test", "paired-t", "--json").json}
    found = [rows[key]["p_adjusted"] < 0.05 for key in ("hf_ms2", "rmssd_ms", "lf_hf", "lf_ms2", "mean_hr_bpm")]
    assert (found, rows["hf_ms2"]["change_pct"]) == ([True, True, True, False, False], pytest.approx(-64, abs=6))
    assert (rows["sdann_ms"]["p"], rows["sdann_ms"]["reason"]) == (None, "needs two segments of 300 s")


@pytest.mark.slow
def test_groups_and_ratings(cli, cohort):
    wide = cli("table", cohort, "--wide", "--json").json
    rest, fatigue, level = (
        np.array([row[key] for row in wide]) for key in ("hf_ms2_rest", "hf_ms2_fatigue", "karolinska_level_rest")
    )
    is_woman, options = np.array([row["sex"] == "F" for row in wide]), ("--index", "hf_ms2", "--json")
    women = next(
        r for r in cli("compare", cohort, "rest", "fatigue", "--by", "sex", *options).json if r["group"] == "F"
    )
    assert (women["n"], women["p"]) == (6, stats.wilcoxon(rest[is_woman], fatigue[is_woman]).pvalue)
    sexes = cli("compare", cohort, "rest", "--by", "sex", *options).json[0]
    assert sexes["p"] == stats.mannwhitneyu(rest[is_woman], rest[~is_woman]).pvalue
    assert list(cli("compare", cohort, "rest", "--by", "age", *options).json[0]["means"]) == ["≤ 36.5", "> 36.5"]
    rated = cli("compare", cohort, "rest", "fatigue", "--against", "karolinska", *options).json
    assert [row["state"] for row in rated] == ["rest", "fatigue", "change"]
    assert rated[0]["statistic"] == pytest.approx(stats.spearmanr(rest, level).statistic)
    (states,) = cli("compare", cohort, "--rating", "karolinska", "--cutoff", 3, "--cutoff", 6, *options).json
    assert (states["test"], states["means"]["over 6"]) == ("friedman", pytest.approx(fatigue.mean()))


def test_what_a_user_typed_stays_text_in_every_table(cli, cohort, tmp_path):
    for name in ("t.csv", "t.xlsx"):
        assert cli("table", cohort, "--out", tmp_path / name).code == 0
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        assert {"'=1+1", "<b>x</b>"} <= {row["subject"] for row in csv.DictReader(file)}
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert (book["long"].max_row, book["wide"].max_row) == (37, 13)
    assert {(code, "s") for code in ODD} <= {(cell.value, cell.data_type) for cell in book["wide"]["A"]}


@pytest.mark.slow
def test_only_a_session_or_a_preset_that_changed_is_computed_again(cohort, tmp_path, monkeypatch):
    study = Study(shutil.copytree(cohort, tmp_path / "study", ignore=shutil.ignore_patterns(".cache")))
    with monkeypatch.context() as patch:
        patch.setattr(parallel, "MIN_PARALLEL_S", 0)  # in other processes
        first = study_table(study, Preset())
    again = study_table(study, Preset(name="renamed"))
    assert (len(first.computed), again.computed, again.entries) == (36, [], first.entries)
    review = Review(study.folder / "S5_rest.h5")
    review.delete_beat(review.beats.time_s[50])
    assert study_table(study, Preset()).computed == ["S5_rest.h5"]
    review.close()
    assert study_table(study, Preset()).computed == ["S5_rest.h5"]
    cached = next((study.folder / ".cache").glob("rows/*/*.json"))
    cached.write_text(cached.read_text().replace("1", "2"))
    assert (len(study_table(study, Preset()).computed), len(study_table(study, Preset(ar_order=9)).computed)) == (1, 36)


def test_rows_that_are_excluded_are_listed_with_the_reason(tmp_path):
    study = Study(make_cohort(tmp_path, {"rest": Stage(), "rest (given up)": Stage(), "task": Stage(50)}, 1))
    shutil.copy(tmp_path / "S0_rest.h5", tmp_path / "S0_twin.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "S0_rest.h5").read_bytes()[:900])
    make_session(tmp_path / "nobody.h5", 30, "")
    make_session(tmp_path / "lower.h5", 130, "s0")
    table = study_table(study, Preset(), 60)
    reasons = " ".join(exclusion.reason for exclusion in table.exclusions)
    for cause in ("redone", "shorter than the window", "copy of S0_rest.h5", "damaged", "no subject code"):
        assert cause in reasons
    assert (len(table.subjects), len(table.entries)) == (1, 7)


def test_a_rating_belongs_to_the_phase_that_it_follows_or_lies_in(tmp_path):
    review = Review(make_session(tmp_path / "s.h5", 900))
    review.apply(ChangePhase(Phase("rest", 0, 450), Phase("rest", 150, 450)))
    for time_s, level in ((20, 1), (460, 3), (680, 6), (900, 8)):
        review.apply(AddRating(built_in_scales()["karolinska"].rate(time_s, [level])))
    review.close()
    levels = [
        [e.row.values["karolinska_level"] for e in study_table(Study(tmp_path), Preset(), s).entries] for s in (0, 150)
    ]
    assert levels == [[2, 7], [2, 2, 6, 6, 8]]


@pytest.mark.slow
def test_indexes_that_depend_on_length_are_not_tested_between_unequal_phases(cli, tmp_path):
    study = make_cohort(tmp_path, {"rest": Stage(300), "task": Stage(100)}, 6)
    whole, windows = (cli("compare", study, "rest", "task", *options, "--json") for options in ([], ["--window", 100]))
    tested = [{row["index"] for row in outcome.json if row["p"]} for outcome in (whole, windows)]
    assert ["sdnn_ms" in tested[0], "rmssd_ms" in tested[0], "sdnn_ms" in tested[1]] == [False, True, True]
    assert "Windows of 100 s or less" in whole.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "arguments", "cause"),
    [
        (1, "compare rest task", "at least 3 subjects"),
        (1, "train", "class rest: 1."),
        (4, "compare rest", "needs two"),
        (4, "train --phase rest", "needs two classes"),
        (4, "compare rest sleep", "No session has the phase sleep. There are: rest, task"),
        (4, "compare rest rest", "named twice"),
        (4, "compare rest task --test friedman", "does not fit the states rest, task"),
        (4, "compare rest task --test z", "Choose from: wilcoxon"),
        (4, "compare rest task --by height", "No subject has the field height"),
        (4, "compare rest task --index sampen_peak", "needs the signal"),
        (4, "train --index sampen_peak", "No index is left"),
        (4, "train --window 200", "phase task is left out: shorter than the window"),
        (4, "train --window 900", "Every row"),
        (4, "train --rating borg", "No session has a Borg"),
        (4, "train --rating five_level", "no cut-offs"),
        (4, "train --model forest", "Choose from: logistic"),
        (4, "train --relative --window 130 --phase task --phase rest", "class task: 0."),
        (4, "train --relative --model svm", "need logistic regression"),
        (0, "compare rest task", "no sessions yet"),
    ],
)
def test_what_is_lacking_is_said_and_no_figure_is_given(cli, tmp_path, count, arguments, cause):
    study = make_cohort(tmp_path, {"rest": Stage(rating=("five_level", 1)), "task": Stage(130)}, count)
    command, *options = arguments.split()
    outcome = cli(command, study, *options, "--json")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_imported_files_are_ordered_by_their_meaning_and_copies_and_impossible_rates_are_excluded(cli, tmp_path):
    rng, files = np.random.default_rng(0), tmp_path / "files"
    files.mkdir()
    series = {(f"S{k}", phase): rng.normal(800, 15, 400) for k in range(3) for phase in ("after", "before")}
    series["copy", "before"] = series["S0", "before"]
    series["slow", "before"] = rng.normal(2450, 15, 200)
    for (code, phase), rr_ms in series.items():
        np.savetxt(files / f"{code}_{phase}.txt", rr_ms, "%.0f")
    lines = [f"{code}_{phase}.txt,{code},{phase}" for code, phase in series]
    (files / "manifest.csv").write_text("\n".join(["file,subject,phase", *lines]))
    assert cli("import", tmp_path / "study", "--manifest", files / "manifest.csv").code == 0
    table = study_table(Study(tmp_path / "study"), Preset())
    assert table.phases == ["before", "after"]
    slow, copy = sorted(str(exclusion.reason) for exclusion in table.exclusions)
    assert ("is a copy of" in copy, "between 25 and 240 bpm" in slow) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, 12])
def test_too_few_subjects_for_the_adjustment_are_pointed_out(cli, tmp_path, count):
    outcome = cli("compare", make_cohort(tmp_path, {"rest": Stage(), "task": Stage()}, count), "rest", "task")
    assert ("too weak for Holm" in outcome.out + outcome.err) == (count == 8)
