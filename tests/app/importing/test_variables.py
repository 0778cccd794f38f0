"""A simulated, counterbalanced crossover: from spreadsheets to a table in which every value is known beforehand."""

import csv
import json
import shutil
from itertools import product

import numpy as np
import openpyxl
import pytest

from acquisition.recording import ReadOptions
from app.importing.import_files import import_all
from app.importing.manifest import read_manifest
from app.review.review import Review
from app.session.annotations import Phase
from app.session.edits import AddPhase, BackToAutomatic, ChangePhase, Undo
from app.storage import store
from app.storage.lock import SessionLock
from app.study.study import Study
from tests.app.importing.test_importing import contents

pytestmark = pytest.mark.slow
SUBJECTS, VISITS, PHASES = (1, 2, 3, 4), (1, 2), {"rest": "0:05,2:05", "work": "2:35,4:35"}
ROWS = list(product(SUBJECTS, VISITS, PHASES))


def treatment(subject, visit):
    return ("placebo", "caffeine")[(subject + visit) % 2]


def bpm(subject, visit, phase):
    return 60 + subject + 10 * (phase == "work") + 6 * (treatment(subject, visit) == "caffeine")


def kss(subject, visit, phase):
    return str(subject + 2 * visit - (phase == "rest"))


def write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n", encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def crossover(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossover")
    for subject, visit in product(SUBJECTS, VISITS):
        rates = [bpm(subject, visit, phase) for phase in PHASES]
        rr_ms = np.concatenate([np.full(round(2.5 * rate), 60000 / rate) for rate in rates])
        np.savetxt(folder / f"p{subject}_{visit}.txt", rr_ms + 15 * np.sin(np.arange(rr_ms.size)), fmt="%.1f")
    rows = [
        (
            f"p{s}_{v}.txt",
            f"S{s}",
            p,
            PHASES[p],
            v,
            treatment(s, v),
            "AB"[s % 2],
            f"-{s}.{v}{len(PHASES[p]) + (p == 'work')}",
        )
        for s, v, p in ROWS
    ]
    manifest = write(folder / "m.csv", "file,subject,phase,from,to,visit,treatment,order,rmssd_ms", rows)
    results = list(import_all(Study.create(folder / "study"), read_manifest(manifest, ReadOptions())))
    assert [result.error for result in results] == [None] * 8
    return folder


@pytest.fixture
def study(crossover, tmp_path):
    return shutil.copytree(crossover / "study", tmp_path / "study")


@pytest.fixture
def give(cli, study, tmp_path):
    def run(header, rows, *options):
        return cli("variables", study, "--import", write(tmp_path / "s.csv", header, rows), *options)

    return run


def levels(cli, study):
    return {row["name"]: row["level"] for row in json.loads(cli("variables", study, "--json").out)}


def table(cli, study):
    rows = json.loads(cli("table", study, "--json").out)
    return {(int(row["subject"][1:]), int(row["visit"]), row["phase"]): row for row in rows}


CELLS = list(product(VISITS, PHASES))
LAYOUTS = {
    "long": ("Subject,Visit,Phase,kss", [(f"s{s}", v, p.upper(), kss(s, v, p)) for s, v, p in ROWS]),
    "by file": ("id,file,condition,kss", [(f"S{s}", f"p{s}_{v}.txt", p, kss(s, v, p)) for s, v, p in ROWS]),
    "by treatment": ("subject,treatment,phase,kss", [(f"S{s}", treatment(s, v), p, kss(s, v, p)) for s, v, p in ROWS]),
    "a row a value": ("subject,visit,phase,variable,value", [(f"S{s}", v, p, "kss", kss(s, v, p)) for s, v, p in ROWS]),
    "wide phases": (
        "subject,session,kss (rest),work kss",
        [(f"S{s}", v, *(kss(s, v, p) for p in PHASES)) for s, v in product(SUBJECTS, VISITS)],
    ),
    "wide": (
        "subject," + ",".join(f"kss_v{v}_{p}" for v, p in CELLS),
        [(f"S{s}", *(kss(s, v, p) for v, p in CELLS)) for s in SUBJECTS],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_value_of_a_crossover_is_right(cli, study, give, layout):
    assert "kss (phase)" in give(*LAYOUTS[layout]).err
    give("code,gender,work_years", [(f"S{s}", ("male", "female")[s % 2], s) for s in SUBJECTS])
    give("code,age", [(f"S{s}", 20 + s) for s in SUBJECTS])
    of_subject = dict.fromkeys(["order", "sex", "work_years", "age"], "subject")
    lower = {"visit": "session", "treatment": "session", "rmssd_ms": "phase", "kss": "phase"}
    assert levels(cli, study) == of_subject | lower
    rows = table(cli, study)
    assert set(rows) == set(ROWS)
    for (s, v, p), row in rows.items():
        known = {"treatment": treatment(s, v), "kss": kss(s, v, p), "order": "AB"[s % 2], "sex": "MF"[s % 2]}
        known |= {"age": str(20 + s), "work_years": str(s), "phase_rmssd_ms": f"-{s}.{v}{9 + (p == 'work')}"}
        assert {name: row[name] for name in known} == known
        assert (row["mean_hr_bpm"], row["rmssd_ms"]) == pytest.approx((bpm(s, v, p), 10.2), abs=0.3)


def test_files_of_the_table_keep_text_and_numbers(cli, study, give, tmp_path):
    give(*LAYOUTS["long"])
    give("subject,=2+2,pin", [("S1", "=A1", "007")])
    for name in ("t.csv", "t.xlsx"):
        cli("table", study, "--out", tmp_path / name)
    first = next(csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (first["'=2+2"], first["phase_rmssd_ms"]) == ("'=A1", "-1.19")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    long, wide = (dict(zip(*list(book[name].values)[:2], strict=True)) for name in ("long", "wide"))
    assert (long["kss"], long["pin"], long["=2+2"]) == (2, "007", "=A1")
    assert (wide["order"], wide["kss_work"], wide["treatment_rest"]) == ("B", "3 | 5", "placebo | caffeine")


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("subject,x", [("S1", 1), ("S9", "")], "line 3: the study has no subject S9"),
        ("subject,visit,x", [("S1", 1, 1), ("S1", 3, 1)], "line 3: S1 has no session whose visit is “3”"),
        ("subject,visit,phase,x", [("S1", 1, "nap", 1)], "line 2: S1 has no such phase"),
        ("subject,phase,x", [("S1", "rest", 1)], "in several sessions"),
        ("subject,visit,x", [("S2", 1, 1), ("S1", 1, 1), ("s1", 1, 2)], "line 4: x is “2”, but line 3 says “1”"),
        ("subject,x", [("S1", 1), ("S1", 2)], "line 3: x is “2”"),
        ("subject,age", [("S1", 30), ("S2", 300)], "line 3: Age"),
        ("subject,treatment", [("S1", "tea")], "a variable of each session"),
    ],
)
def test_a_bad_sheet_changes_nothing(study, give, header, rows, cause):
    before = contents(study)
    outcome = give(header, rows)
    assert (outcome.code, cause in outcome.err, contents(study) == before) == (2, True, True), outcome.err


def test_a_session_in_use_stops_the_whole_sheet(study, give):
    before = contents(study)
    with SessionLock(study / "p4_2.h5"):
        assert give(*LAYOUTS["long"]).code == 2
    assert contents(study) == before


def test_a_value_spreads_only_where_it_is_seen_to_hold_or_asked(cli, study, give):
    give("subject,visit,phase,after,seat", [("S1", 1, "work", 7, 3), ("S1", 1, "rest", "NA", 3)])
    assert (levels(cli, study)["after"], levels(cli, study)["seat"]) == ("phase", "session")
    give("subject,visit,phase,after", [("S1", 1, "work", 8)], "--level", "after=subject")
    assert {row["after"] for key, row in table(cli, study).items() if key[0] == 1} == {"8"}
    give("subject,visit,phase,after", [("S1", 1, "work", 8)], "--level", "after=phase")
    assert {key for key, row in table(cli, study).items() if row["after"]} == {(1, 1, "work")}
    assert "line 3" in give(*LAYOUTS["long"], "--level", "kss=session").err


def test_values_follow_their_phase_and_can_be_undone(study, give):
    def held(*changes):
        review = Review(study / "p1_1.h5")
        for change in changes:
            review.apply(change)
        review.close()
        values = store.load(study / "p1_1.h5").session.annotations.phase_values
        return sorted((phase.label, phase.start_s, each.get("kss")) for phase, each in values.items())

    give(*LAYOUTS["long"])
    assert "Replaced kss of work = 3 by 9" in give("subject,visit,phase,kss", [("S1", 1, "work", 9)]).err
    assert held(Undo()) == [("rest", 5, "2"), ("work", 155, "3")]
    give("subject,visit,phase,kss", [("S1", 1, "work", 8)])
    changes = ChangePhase(Phase("rest", 5, 125), Phase("sit", 9, 99)), AddPhase(Phase("talk", 200, 210))
    assert held(*changes, BackToAutomatic()) == [("sit", 9, "2"), ("work", 155, "8"), ("work", 210, "8")]


def test_a_merge_carries_them_and_an_anonymous_export_does_not(cli, crossover, study, give, tmp_path):
    give("subject,visit,phase,secretname", [(f"S{s}", v, p, f"secret{v}{p}") for s, v, p in ROWS])
    other = shutil.copytree(crossover / "study", tmp_path / "other")
    assert cli("merge", other, study).code == 0
    assert table(cli, other)[2, 1, "work"]["secretname"] == "secret1work"
    assert cli("export", study, "--to", tmp_path / "out", "--format", "h5", "--anonymous").code == 0
    for path in (tmp_path / "out").iterdir():
        session = store.load(path).session
        assert not any(word in repr((session.annotations, session.log)) for word in ("secret", "caffeine", "order"))


def test_grouping_needs_one_value_for_each_subject(cli, study):
    assert "S1 has several values: placebo, caffeine" in cli("compare", study, "--by", "treatment").err
    assert {row["group"] for row in json.loads(cli("compare", study, "--by", "Order", "--json").out)} == {
        None,
        "A",
        "B",
    }


def test_a_manifest_for_each_visit_mixes_nothing_up(cli, crossover, tmp_path):
    for v in VISITS:
        rows = [(crossover / f"p{s}_{v}.txt", f"S{s}", "rest", "0,120", v, treatment(s, v)) for s in (1, 2)]
        manifest = write(tmp_path / "m.csv", "file,subject,phase,start,end,visit,treatment", rows)
        cli("import", tmp_path / "new", "--manifest", manifest)
    found = {key[:2]: row["treatment"] for key, row in table(cli, tmp_path / "new").items()}
    assert found == {(s, v): treatment(s, v) for s, v in product((1, 2), VISITS)}


def test_a_manifests_level_can_be_changed(cli, crossover, tmp_path):
    rows = [(crossover / "p1_1.txt", "S1", p, PHASES[p], 1, score) for p, score in (("rest", ""), ("work", 7))]
    manifest = write(tmp_path / "m.csv", "file,subject,phase,start,end,visit,score", rows)
    assert "score is empty in line 2" in cli("import", tmp_path / "new", "--manifest", manifest).out
    cli("import", tmp_path / "new", "--manifest", manifest, "--level", "score=phase")
    assert [row["score"] for row in table(cli, tmp_path / "new").values()] == [None, "7"]
