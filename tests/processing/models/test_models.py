import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from processing.models import scoring
from processing.models.classifiers import CLASSIFIERS
from processing.models.fitting import Examples, ModelSpec, fit
from processing.models.lvq import LVQ
from processing.models.scoring import Confusion, evaluate


def cohort(seed, effect=0.0, apart=3.0, classes=2, subjects=16, inputs=5, between=False):
    """The effect is in the first input alone. With `between`, each subject is in one class only."""
    rng = np.random.default_rng(seed)
    person, label = (axis.ravel() for axis in np.indices((subjects, classes, 3))[:2])
    label = person % classes if between else label
    rows = rng.normal(size=(person.size, inputs)) + apart * rng.normal(size=(subjects, inputs))[person]
    rows[:, 0] += effect * label
    return Examples(rows, label, person)


@pytest.fixture
def few_folds(monkeypatch):
    monkeypatch.setattr(scoring, "FOLDS", 4)
    for name in ("svm", "lvq"):
        monkeypatch.setitem(
            CLASSIFIERS, name, CLASSIFIERS[name]._replace(inner_folds=2, grid=CLASSIFIERS[name].grid[:3])
        )


def test_the_papers_confusion_matrix():
    confusion = Confusion(np.array([[79, 10, 7], [13, 75, 8], [4, 10, 82]]))
    figures = confusion.accuracy, *confusion.recall, np.mean(confusion.precision)
    assert 100 * np.array(figures) == pytest.approx([81.94, 82.29, 78.13, 85.42, 81.93], abs=0.006)


@pytest.mark.filterwarnings("ignore")
def test_lvq_is_a_scikit_learn_estimator():
    check_estimator(LVQ(prototypes=4, passes=60))


def test_an_lvq_step_moves_the_nearest_prototype_toward_its_own_class_and_away_from_another():
    model = LVQ()
    model.prototypes_, model.labels_ = np.array([[0.0], [10.0]]), np.array([0, 1])
    for x, label, after in ((2, 0, [0.02, 10]), (8, 0, [0.02, 10.02])):
        model._move(np.array([[x]]), np.array([label]), np.ones(1), 0.01)
        assert model.prototypes_.ravel() == pytest.approx(after)


def test_lvq_by_passes_agrees_with_lvq_by_samples():
    rows, labels, _ = cohort(0, effect=3, apart=0, inputs=2)
    one, other = (LVQ(2, passes=150, online=online).fit(rows, labels).prototypes_ for online in (True, False))
    assert one == pytest.approx(other, abs=0.1)


def test_scores_are_scikit_learns_own_when_it_leaves_one_subject_out():
    examples = cohort(0, effect=2, apart=1, classes=3)
    peer = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
    guesses = cross_val_predict(peer, examples.rows, examples.labels, groups=examples.subjects, cv=LeaveOneGroupOut())
    expected = np.bincount(3 * examples.labels + guesses).reshape(3, 3)
    assert evaluate(examples, "abc", ModelSpec(), 0).confusion == expected.tolist()


def test_a_stored_svm_scores_as_scikit_learns():
    rows, labels, _ = examples = cohort(0, effect=2, apart=1)
    peer = make_pipeline(StandardScaler(), SVC(gamma=1 / 5, class_weight="balanced")).fit(rows, labels)
    assert 2 * fit(examples, ModelSpec("svm"), tuned=False).scores(rows)[:, 1] == pytest.approx(
        peer.decision_function(rows)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize("between", [False, True])
def test_where_subjects_differ_but_states_do_not_every_model_stays_at_chance(few_folds, name, between):
    """With one class a subject, a model that had seen any of their windows would be right nearly every time."""
    recipe = ModelSpec(name, "anova", pca=True)
    scores = [
        evaluate(cohort(seed, inputs=20, between=between), "ab", recipe, 0).balanced_accuracy for seed in range(8)
    ]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.11 if between else 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_every_model_finds_a_planted_effect_and_loses_it_when_the_labels_are_shuffled(few_folds, name):
    examples, recipe = cohort(0, effect=4, apart=0.5, classes=3), ModelSpec(name, "friedman")
    assert evaluate(examples, "abc", recipe, 0).interval[0] > 0.8
    assert fit(examples, recipe).projection.any(axis=1).tolist() == [True, False, False, False, False]
    mixed = [examples._replace(labels=np.random.default_rng(k).permutation(examples.labels)) for k in range(5)]
    assert np.mean([evaluate(one, "abc", recipe, 0).balanced_accuracy for one in mixed]) == pytest.approx(
        1 / 3, abs=0.06
    )


@pytest.mark.slow
def test_the_permutation_test_is_seldom_fooled_and_finds_an_effect():
    p_values = [evaluate(cohort(k, subjects=8, between=k % 2), "ab", ModelSpec(), 9).p for k in range(60)]
    assert np.mean(np.array(p_values) <= 0.1) < 0.19
    assert evaluate(cohort(0, effect=3, apart=1), "ab", ModelSpec(), 19).p == 0.05
