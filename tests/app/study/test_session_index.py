from app.review.review import Review
from app.session.edits import MarkQuality
from app.study.study import Study
from tests.support import make_session


def test_the_list_is_kept_for_the_next_start_and_follows_every_change(tmp_path, monkeypatch):
    study = Study.create(tmp_path)
    for seed in range(2):
        make_session(tmp_path / f"{seed}.h5", 40, f"被试{seed}", seed=seed)
    fresh = study.summaries()
    assert not (tmp_path / ".cache").exists()
    study.summaries(keep=True)
    with monkeypatch.context() as patch:
        patch.setattr("app.storage.store.load", None)
        assert Study(tmp_path).summaries() == fresh

    review = Review(tmp_path / "1.h5")
    review.apply(MarkQuality(0, 20, usable=False))
    review.close()
    assert [round(summary.usable_pct, -1) for summary in Study(tmp_path).summaries()] == [100, 50]

    first, second = tmp_path.glob(".cache/sessions/*/*.json")
    for cache in (first, second):
        cache.write_text(cache.read_text().replace("40.0", "41.0"))
    assert Study(tmp_path).summaries()[0] == fresh[0]
