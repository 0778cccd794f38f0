import pytest

from app.study.study import Study
from tests.damage import flip_in
from tests.support import make_session
from tests.ui.hands import click_button, until


@pytest.mark.slow
@pytest.mark.parametrize("dataset", ["signals/ecg/samples", "original/beats/time_s"])
def test_a_damaged_session_is_recovered_from_its_banner(launch, study, dataset):
    path = make_session(study / "s.h5", 60)
    flip_in(path, dataset)
    window = launch(path)
    page = window.pages.review
    until(lambda: "Recover saves" in page.banner.text)
    click_button(page.banner, "Recover")
    until(lambda: "Recovered from the damaged file s.h5" in page.banner.text)
    assert Study(study).session_paths() == [page.review.path] == [study / "s-recovered.h5"]
