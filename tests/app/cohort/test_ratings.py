"""Which phase a rating is about, when steps are done again."""

import pytest

from app.cohort.ratings import ratings_by_phase
from app.review.review import Review
from app.session.annotations import Phase, Rating
from app.session.edits import AddRating
from app.study.study import Study
from tests.emulators.cohort import Stage, make_cohort

GIVEN_UP = "rest (given up)"


@pytest.mark.parametrize(
    ("phases", "times_s", "of_rest_s"),
    [
        pytest.param([(GIVEN_UP, 700, 1000), ("rest", 1000, 1300)], [650], [650], id="asked before"),
        pytest.param([(GIVEN_UP, 70, 99), (GIVEN_UP, 99, 200), ("rest", 200, 500)], [60], [60], id="given up twice"),
        pytest.param([(GIVEN_UP, 0, 300), ("rest", 320, 620)], [305, 625], [625], id="asked again"),
        pytest.param([(GIVEN_UP, 0, 300), ("rest", 320, 620)], [305], [305], id="skipped the second time"),
        pytest.param([(GIVEN_UP, 500, 800), ("rest", 1400, 1700)], [0, 1350, 2300], [0, 2300], id="before and after"),
        pytest.param([("work", 0, 300), (GIVEN_UP, 300, 320), ("rest", 320, 620)], [315], [], id="of the step before"),
    ],
)
def test_a_phase_that_is_done_again_has_the_ratings_of_a_faultless_visit(phases, times_s, of_rest_s):
    phases = [Phase(*phase) for phase in phases]
    by_phase = ratings_by_phase([Rating("borg", time_s, (9,), {"level": 9}) for time_s in times_s], phases)
    assert [rating.time_s for rating in by_phase[phases[-1]]] == of_rest_s


def test_a_scale_is_correlated_with_another_whose_name_begins_alike(cli, tmp_path):
    study = Study(make_cohort(tmp_path, {"rest": Stage(60, rating=("borg", 9))}, 6))
    for number, path in enumerate(study.session_paths()):
        review = Review(path)
        review.apply(AddRating(study.scales["borg_cr10"].rate(60, [number])))
        review.close()
    rows = cli("compare", tmp_path, "--against", "borg", "--index", "mean_rr_ms", "--json").json
    assert [row["index"] for row in rows] == ["mean_rr_ms", study.scales["borg_cr10"].main_key]
