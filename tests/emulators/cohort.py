"""Simulated studies of intervals, in which subjects differ widely and states only as they are told to."""

import uuid
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from app.session.annotations import Annotations, Phase
from app.session.session import Session
from app.settings.scales import built_in_scales
from app.storage import store
from app.study.study import Study


class Stage(NamedTuple):
    seconds: float = 300
    rr_factor: float = 1
    hf_factor: float = 1
    rating: tuple = ()  # the scale, and the answer to all its items


def intervals(rng, seconds, mean_ms, lf_ms, hf_ms):
    time_s = np.arange(int(seconds * 1000 / mean_ms) + 20) * mean_ms / 1000
    lf, hf = (np.sin(2 * np.pi * hz * time_s + np.cumsum(rng.normal(0, 0.2, time_s.size))) for hz in (0.1, 0.25))
    return mean_ms + lf_ms * lf + hf_ms * hf + rng.normal(0, 3, time_s.size)


def make_cohort(folder, stages, count=12, seed=0, codes=()):
    """A session for each subject and stage."""
    study, rng = Study.create(folder), np.random.default_rng(seed)
    for number, code in enumerate([*codes, *(f"S{k}" for k in range(len(codes), count))]):
        baseline = np.array([rng.uniform(680, 1000), *rng.uniform(15, 35, 2)])
        for k, (label, stage) in enumerate(stages.items()):
            today = baseline * (stage.rr_factor, 1, stage.hf_factor) * rng.normal(1, (0.015, 0.06, 0.06))
            scale = built_in_scales()[stage.rating[0]] if stage.rating else None
            answers = (
                [min(stage.rating[1] + int(rng.integers(2)), scale.values[-1]) for _ in scale.items] if scale else []
            )
            original = Annotations(
                phases=(Phase(label, 0, stage.seconds),),
                ratings=(scale.rate(stage.seconds, answers),) if scale else (),
                subject={"code": code, "sex": "FM"[number % 2], "age": str(20 + 3 * number)},
            )
            started_at, rr_ms = (
                datetime(2026, 5, 1, tzinfo=UTC) + timedelta(hours=k),
                intervals(rng, stage.seconds, *today),
            )
            session = Session(str(uuid.uuid4()), started_at, {"simulated": "yes"}, {}, rr_ms, original)
            store.create(study.new_session_path(f"{code}_{label}"), session.with_beats())
    return study.folder
