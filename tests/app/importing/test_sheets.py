"""Manifests, tables of phases and subject sheets, in the ways that people save them."""

import io
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.importing.import_files import ImportRequest, PlannedPhase
from app.importing.manifest import read_manifest
from app.importing.phase_table import read_phases
from app.study.subject_sheet import read_subjects
from processing.messages import UserError

TABLES = {
    "manifest": [
        ["file", "subject", "phase", "start_s", "end_s", "fs", "channel", "kind", "weight_kg"],
        ["a.csv", "007", "rest", 0, 20.5, 250, "II", "ecg", 61.5],
        ["b.csv", "S2", "Müde", 1.5, 30, 62.5, "red", "ppg", 80],
    ],
    "stages": [["start_s", "end_s", "stage"], [0, 30.5, "wach"], [30.5, 60, "müde"], [60, 90, "REM"]],
    "subjects": [["code", "sex", "weight_kg", "age"], ["007", "F", 61.5, 30], ["Jürgen", "M", 80, 41]],
}
CHINESE = {
    "manifest": [
        "文件名",
        "被试编号",
        "阶段",
        "开始时间(s)",
        "结束时间(s)",
        "采样率(Hz)",
        "通道",
        "信号类型",
        "体重(kg)",
    ],
    "stages": ["开始(秒)", "结束(秒)", "分期"],
    "subjects": ["编号", "性别", "体重", "年龄"],
}
READERS = {
    "manifest": lambda path: read_manifest(path, ReadOptions()),
    "stages": read_phases,
    "subjects": read_subjects,
}


def expected(name, folder):
    return {
        "manifest": [
            ImportRequest(
                folder / "a.csv",
                ReadOptions(250, "II", Kind.ECG),
                {"code": "007", "weight_kg": "61.5"},
                (PlannedPhase("rest", 0, 20.5),),
            ),
            ImportRequest(
                folder / "b.csv",
                ReadOptions(62.5, "red", Kind.PPG),
                {"code": "S2", "weight_kg": "80"},
                (PlannedPhase("Müde", 1.5, 30),),
            ),
        ],
        "stages": [("wach", 0, 30.5), ("müde", 30.5, 60), ("REM", 60, 90)],
        "subjects": [
            {"code": "007", "sex": "F", "weight_kg": "61.5", "age": "30"},
            {"code": "Jürgen", "sex": "M", "weight_kg": "80", "age": "41"},
        ],
    }[name]


def text(rows, separator=",", decimal=".", end="\n"):
    def cell(value):
        return str(value).replace(".", decimal) if isinstance(value, float) else str(value)

    return "".join(separator.join(map(cell, row)) + end for row in rows)


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Orchard study"], [], *rows):
        sheet.append(row)
    book.save(saved)
    return saved.getvalue()


WAYS = {
    "clean": lambda rows: text(rows).encode(),
    "byte order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text(rows, "\t", end="\r\n").encode("utf-16"),
    "Windows-1252": lambda rows: text(rows, end="\r\n").encode("cp1252"),
    "semicolons and decimal commas": lambda rows: text(rows, ";", ",").encode(),
    "tabs and decimal commas": lambda rows: text(rows, "\t", ",").encode(),
    "a title": lambda rows: text([["Orchard study", "2026"], [], *rows]).encode(),
    "empty rows": lambda rows: text([[], rows[0], [""] * 3, rows[1], [], *rows[2:], [""] * 3]).encode(),
    "capitals": lambda rows: text([[cell.upper() for cell in rows[0]], *rows[1:]]).encode(),
    "spaces": lambda rows: text([[cell.replace("_", " ") for cell in rows[0]], *rows[1:]], " , ").encode(),
    "no last line break": lambda rows: text(rows).rstrip().encode(),
    "XLSX": workbook,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", TABLES)
def test_as_people_save_it(tmp_path, name, way):
    (tmp_path / "table").write_bytes(WAYS[way](TABLES[name]))
    assert READERS[name](tmp_path / "table") == expected(name, tmp_path)


@pytest.mark.parametrize("encoding", ["gbk", "utf-8", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_chinese_headers_and_paths(tmp_path, name, encoding):
    (folder := tmp_path / "疲劳 实验").mkdir()
    (folder / "名单.csv").write_text(text([CHINESE[name], *TABLES[name][1:]]), encoding=encoding)
    assert READERS[name](folder / "名单.csv") == expected(name, folder)


@pytest.mark.parametrize("name", TABLES)
def test_a_cut_last_line_is_named(tmp_path, name):
    *whole, last = TABLES[name]
    (tmp_path / "t.csv").write_text(text([*whole, last[:2]])[:-2], encoding="utf-8")
    with pytest.raises(UserError, match=rf"t\.csv: line {len(whole) + 1} is cut short"):
        READERS[name](tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("rows", "ends_s"),
    [
        ('0,30.5,a\n40,"1,200",b', [30.5, 1200]),
        ('0,"30,5",a\n40,1.200,b', [30.5, 1200]),
        ("0,1.200,a\n2 s,\uff13,b", [1.2, 3]),
    ],
)
def test_other_cells_tell_thousands_from_decimals(tmp_path, rows, ends_s):
    (tmp_path / "t.csv").write_text(f"start_s,end_s,phase\n{rows}\n", encoding="utf-8")
    assert [stage.end_s for stage in read_phases(tmp_path / "t.csv")] == ends_s


def test_no_row_is_silently_dropped_or_garbled(tmp_path):
    (path := tmp_path / "t.csv").write_text("code,height\n# left out\n#12,1.7 m\n")
    assert read_subjects(path) == [{"code": "#12", "height_cm": "170"}]
    for content, cause in (
        (b"start_s,stage\n#REF!,a\n30,b\n", "line 2: start_s is “#REF!”"),
        (b"start_s,stage\n0,\n30,\n", "names a phase"),
        ("start_s,stage\n0,müde über öde Äste\n30,".encode() + b"m\xfcde\n", "line 3 has a damaged character"),
    ):
        path.write_bytes(content)
        with pytest.raises(UserError, match=cause):
            read_phases(path)


def test_empty_cells_at_the_very_end_are_no_cut(tmp_path):
    (tmp_path / "t.csv").write_text("code,sex,age\nS1,F,30\nS2,,")
    assert read_subjects(tmp_path / "t.csv")[1] == {"code": "S2"}


def test_a_manifest_from_windows_finds_its_files(tmp_path):
    (tmp_path / "数据").mkdir()
    (tmp_path / "数据" / "S01.edf").touch()
    (tmp_path / "m.csv").write_text("文件,被试,阶段,年龄\n数据\\s01.EDF,甲,休息,20-30\n", encoding="gbk")
    (request,) = READERS["manifest"](tmp_path / "m.csv")
    assert request.path.samefile(tmp_path / "数据" / "S01.edf")
    assert (request.subject, request.phases) == ({"code": "甲", "age": "20-30"}, (PlannedPhase("休息"),))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("file,subject,phase,kind\na,b,c,eeg", "line 2: kind is “eeg”"),
        ("file;subject;phase;end_s\na;b;c;1,200", "may be 1200 or 1.200"),
        ("file,subject,phase,fs\na,b,c,-5", "line 2: .*rate"),
        ("file,subject,phase,Start (samples)\na,b,c,5", r"Start \(samples\) is not in seconds"),
        ("file,subject,phase\na,b,gone.csv", "line 2: .*gone.csv: no such file"),
    ],
)
def test_a_wrong_manifest_names_the_cause(tmp_path, rows, cause):
    (tmp_path / "m.csv").write_text(rows)
    with pytest.raises(UserError, match=cause):
        READERS["manifest"](tmp_path / "m.csv")


@pytest.mark.parametrize("name", TABLES)
@given(
    way=st.sampled_from(list(WAYS)),
    damage=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.binary(max_size=6)), min_size=1, max_size=4),
)
def test_damaged_bytes_give_a_result_or_our_own_error(tmp_path, name, way, damage):
    content = bytearray(WAYS[way](TABLES[name]))
    for place, length, other in damage:
        content[(start := int(place * len(content))) : start + length] = other
    (tmp_path / "table").write_bytes(content)
    with suppress(UserError):
        assert isinstance(READERS[name](tmp_path / "table"), list)
