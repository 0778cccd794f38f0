from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA

from app.analysis.hrv import change_pct
from processing.messages import Unavailable
from processing.stats import effects
from processing.stats.components import components_to_keep, principal_components
from processing.stats.significance import holm, run

COLUMNS = {"wilcoxon": 2, "paired-t": 2, "mann-whitney": 2, "spearman": 2, "anova": 3, "friedman": 3, "lilliefors": 1}


def test_the_papers_worked_figures():
    assert change_pct(72.154, 86.692) == pytest.approx(20.15, abs=0.005)
    assert components_to_keep(np.array([37.94, 23.17, 13.47, 9.36, 6.46, 4, 3, 2.6])) == 5


@pytest.mark.slow
@pytest.mark.parametrize("test", COLUMNS)
def test_without_an_effect_each_test_rejects_at_its_nominal_rate(test, monkeypatch):
    """In the paired tests subjects differ far more than their states do."""
    for slow in ("paired_d", "independent_d", "eta_squared", "kendalls_w"):
        monkeypatch.setattr(effects, slow, lambda *_: None)
    rng, apart = np.random.default_rng(0), 5 * (test in ("wilcoxon", "paired-t", "friedman"))
    tables = rng.normal(size=(600, 20, COLUMNS[test])) + apart * rng.normal(size=(600, 20, 1))
    assert 0.028 < np.mean([run(test, table).p < 0.05 for table in tables]) < 0.072


@pytest.mark.slow
@pytest.mark.parametrize(("test", "true"), [("paired-t", 0.8 / 2**0.5), ("mann-whitney", 0.8), ("anova", 0.16 / 1.16)])
def test_an_effects_interval_holds_the_true_effect_19_times_in_20(test, true):
    tables = np.random.default_rng(0).normal((0, 0.8), size=(400, 15, 2))
    assert 0.92 < np.mean([(effect := run(test, table).effect).low < true < effect.high for table in tables]) < 0.98


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 1e-9, -3, 40, 1e4])
@pytest.mark.parametrize("count", [3, 200])
def test_an_interval_is_found_for_any_effect(shift, count):
    table = np.random.default_rng(0).normal((0, shift), size=(count, 2))
    for effect in (run(test, table).effect for test in ("paired-t", "mann-whitney")):
        assert effect.low < effect.value < effect.high
    assert 0 <= (effect := run("anova", table).effect).low <= effect.high <= 1


def test_kendalls_w_is_friedmans_statistic_rescaled():
    table = np.random.default_rng(0).integers(1, 5, (12, 3)) + np.array([0, 0, 1.0])
    assert run("friedman", table).effect.value == pytest.approx(stats.friedmanchisquare(*table.T).statistic / 24)


@pytest.mark.parametrize("count", [5, 6])
def test_spearmans_p_rejects_at_most_its_share_of_all_orders(count):
    tables = (np.column_stack([range(count), order]).astype(float) for order in permutations(range(count)))
    assert 0 < np.mean([run("spearman", table).p < 0.05 for table in tables]) <= 0.05


@pytest.mark.parametrize("count", [7, 12])
def test_spearmans_p_is_that_of_a_permutation_test_also_with_ties(count):
    first, second = np.random.default_rng(0).integers(5, size=(2, count)) + np.arange(count) // 3
    one, other = (stats.rankdata(values) - (count + 1) / 2 for values in (first, second))
    expected = stats.permutation_test(
        [other], lambda x, axis: np.abs(x @ one), permutation_type="pairings", alternative="greater", rng=1
    )
    assert run("spearman", np.column_stack([first, second])).p == pytest.approx(expected.pvalue, abs=0.015)


@pytest.mark.parametrize("test", ["friedman", "spearman"])
def test_an_interval_that_would_be_a_point_is_not_given(test):
    table = np.add.outer(np.arange(5.0), np.arange(COLUMNS[test]))
    assert run(test, table).effect[1:] == (pytest.approx(1), None, None)


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.parametrize("test", COLUMNS)
def test_too_few_subjects_and_a_constant_index_give_no_p(test):
    for table in (np.random.default_rng(0).normal(size=(2, COLUMNS[test])), np.full((9, COLUMNS[test]), 0.1)):
        with pytest.raises(Unavailable):
            run(test, table)


def test_loadings_are_the_correlations_with_scikit_learns_components():
    rows = stats.zscore(np.random.default_rng(0).normal(size=(40, 5)) @ np.triu(np.ones((5, 5))))
    ours, theirs = principal_components(rows), PCA().fit(rows)
    assert ours.shares_pct == pytest.approx(100 * theirs.explained_variance_ratio_)
    assert np.abs(ours.loadings) == pytest.approx(np.abs(np.corrcoef(rows.T, theirs.transform(rows).T)[:5, 5:]))
