"""Scales, protocols, subject sheets and the siren."""

import wave

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.recording.alarms import Siren
from app.settings.protocol import BUILT_IN, Protocol, Step, Visit, load_protocol, save_protocol
from app.settings.scales import built_in_scales
from app.study.study import Study
from app.study.subject_sheet import read_subjects
from processing.messages import Message, UserError
from ui.record.speaker import ALARM, write_tune

SCALES = built_in_scales()
SHEET = "code,sex,age,height (cm),farm\nS01,female,41,168.5,Südhof\nS02,M,,181,=1+1\n"
PEOPLE = [
    {"code": "S01", "sex": "F", "age": "41", "height_cm": "168.5", "farm": "Südhof"},
    {"code": "S02", "sex": "M", "height_cm": "181", "farm": "=1+1"},
]


def test_fs14_sums_and_a_blank_item_leaves_its_sums_missing():
    assert SCALES["fs14"].rate(0, [5] * 8 + [1] * 6).scores == {"total": 46, "physical": 40, "mental": 6}
    rating = SCALES["fs14"].rate(0, [2] * 13 + [None])
    assert rating.scores == {"total": None, "physical": 16, "mental": None}
    assert "answers are missing (1)" in SCALES["fs14"].describe(rating)


@pytest.mark.parametrize(
    ("answers", "state"), [((2, 4), "not fatigued"), ((3, 4), "mild"), ((5, 5), "mild"), ((5, 6), "fatigued")]
)
def test_samn_perelli_states(answers, state):
    assert SCALES["samn_perelli"].state_of(SCALES["samn_perelli"].rate(0, answers)) == state


def test_each_scale_has_its_range_and_a_cue_for_each_value():
    ranges = {
        name: (scale.values[0], scale.values[-1], len(scale.cues) - len(scale.values)) for name, scale in SCALES.items()
    }
    assert list(ranges.values()) == [(1, 5, 0), (1, 7, 0), (1, 5, 0), (6, 20, 0), (0, 10, 0), (1, 9, 0)]


def test_a_study_supplies_wording_and_cutoffs_and_keeps_them(tmp_path):
    wording = '# licensed\n[scales.five_level]\nitems = ["疲劳 {0}"]\ncutoffs = [2, 3]\n'
    (tmp_path / "study.toml").write_text(wording, encoding="utf-8")
    Study(tmp_path).choose_protocol("mental")
    study = Study(tmp_path)
    scale = study.scales["five_level"]
    assert [scale.state_of(scale.rate(0, [level])) for level in (2, 3, 4)] == ["normal", "mild", "drowsy"]
    assert (scale.items, study.protocol) == (("疲劳 {0}",), "mental")
    assert SCALES["five_level"].state_of(scale.rate(0, [2])) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[scales.fs15]", "no rating scale called fs15"),
        ('[scales.fs14]\nitems = ["one"]', "list of 14 texts"),
        ("[scales.five_level]\ncutoffs = [3, 2]", "2 rising numbers"),
        ("[scales.borg]\nvalues = [1]", "scales.borg.values is not a setting"),
        ("scales = 3", "scales is 3, but must be a table"),
    ],
)
def test_bad_wording_is_named(tmp_path, text, cause):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(UserError, match=f"study.toml.*{cause}"):
        Study(tmp_path)


def test_the_protocols_last_as_long_as_their_studies(tmp_path):
    minutes = [[sum(s.minutes for s in visit.steps) for visit in load_protocol(tmp_path, n).visits] for n in BUILT_IN]
    assert minutes == [[], [15, 15], [95], [180, 180], [125], [120, 120, 120]]


def test_an_own_protocol_comes_back_as_it_was_saved_and_overwrites_no_other(tmp_path):
    steps = Step('Say "go"\\', "=休息", 2.5, ("fs14", "borg"), 95), Step(ratings=("karolinska",))
    saved = save_protocol(tmp_path, Protocol("../a b", "<b>", (Visit("one", steps),)))
    assert (load_protocol(tmp_path, "a_b"), saved.visits[0].steps) == (saved, steps)
    with pytest.raises(UserError, match="already"):
        save_protocol(tmp_path, Protocol("A B"))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('{ phase = "rest", minutes = -1 }', "step 1 of the visit v: minutes is -1, but must be a number"),
        ('{ phase = "rest", minutes = nan }', "minutes is nan, but must be a number"),
        ('{ phase = "rest", mins = 5 }', "mins is not a setting"),
        ('{ ratings = ["kss"] }', "no rating scale called kss"),
        ("{ phase = 3 }", "must be text"),
        ("{ minutes = 3 }", "needs an instruction"),
        ("", "has no steps"),
        ("3", "list of tables"),
    ],
)
def test_a_bad_protocol_is_named(tmp_path, step, cause):
    (tmp_path / "protocols").mkdir()
    (tmp_path / "protocols" / "p.toml").write_text(f'[[visits]]\nname = "v"\nsteps = [{step}]')
    with pytest.raises(UserError, match=f"p.toml.*{cause}"):
        load_protocol(tmp_path, "p")


@pytest.mark.parametrize(
    "content",
    [
        SHEET.encode("utf-8-sig"),
        SHEET.replace(",", "\t").encode("utf-16"),
        SHEET.replace(",", ";").replace("168.5", "168,5").replace("\n", "\r\n").encode("cp1252"),
        ("List of each subject in 2026\n\n" + SHEET.replace("code,sex", "Subject ID,GENDER") + ",,,\n").encode(),
        SHEET.replace("code,sex,age,height (cm)", "编号,性别,年龄,身高").replace("female", "女").encode("gbk"),
        SHEET.replace("168.5", "1.685").replace("M,,", "M,n/a,").rstrip().encode(),
    ],
)
def test_a_sheet_as_people_save_it(tmp_path, content):
    (tmp_path / "s.csv").write_bytes(content)
    assert read_subjects(tmp_path / "s.csv") == PEOPLE


def test_a_workbook_adds_to_what_is_known(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Orchard"], [], ["Code", "Weight (kg)", "Age"], ["S01", 61.5, None], [7, 80, 30]):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    (tmp_path / "s.csv").write_text(SHEET, encoding="utf-8")
    cli("subjects", tmp_path / "study", "--import", tmp_path / "s.csv")
    rows = cli("subjects", tmp_path / "study", "--import", tmp_path / "s.xlsx", "--json").json
    wanted = [{"code": "7", "weight_kg": "80", "age": "30"}, PEOPLE[0] | {"weight_kg": "61.5"}, PEOPLE[1]]
    assert ([row["subject"] for row in rows], Study(tmp_path / "study").subject_fields) == (wanted, ("farm",))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,age\nAnn,3", "column called code"),
        ("code,age\nS1,abc", "line 2: Age .* must be a number"),
        ("code,age\nS1,30\nS1,31", "line 3: S1 stands above"),
        ("code,age\n,30", "line 2: it has no code"),
        ("code,age,Age\nS1,1,2", "two columns"),
        ("PK\x03\x04 cut", "not an Excel workbook"),
    ],
)
def test_a_bad_sheet_is_named_and_changes_nothing(tmp_path, text, cause):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(UserError, match=f"s.csv.*{cause}"):
        Study(tmp_path).import_subjects(tmp_path / "s.csv")
    assert Study(tmp_path).register.read() == {}


@given(st.integers(0, len(SHEET)), st.integers(0, 9), st.binary(max_size=12))
def test_a_damaged_sheet_gives_subjects_that_can_be_stored_or_our_own_error(tmp_path_factory, at, removed, inserted):
    study, content = Study(tmp_path_factory.mktemp("sheet")), SHEET.encode()
    (study.folder / "s.csv").write_bytes(content[:at] + inserted + content[at + removed :])
    try:
        count = study.import_subjects(study.folder / "s.csv")
    except UserError:
        count = 0
    assert len(Study(study.folder).register.read()) == count


def test_the_siren_repeats_until_muted_and_sounds_for_what_is_new():
    siren, lead, disk = Siren(), Message("lead"), Message("disk {left}", left=3)
    assert [now_s for now_s in range(25) if siren.is_due([lead] * (now_s % 2 == 0), now_s)] == [0, 10, 20]
    siren.mute()
    assert [now_s for now_s in range(25, 50) if siren.is_due([lead, disk][: 1 + (now_s > 45)], now_s)] == [46]
    assert [siren.is_due(alarms, now_s) for now_s, alarms in ((60, []), (61, [lead]))] == [False, True]


def test_the_alarm_is_a_loud_high_tone(tmp_path):
    write_tune(tmp_path / "a.wav", ALARM)
    with wave.open(str(tmp_path / "a.wav")) as file:
        samples, rate_hz = np.frombuffer(file.readframes(10**6), "<i2"), file.getframerate()
    assert samples.std() > 0.5 * 2**15
    assert 1500 < np.abs(np.fft.rfft(samples)).argmax() * rate_hz / samples.size < 2200
