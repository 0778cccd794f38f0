import base64
import re
from string import Formatter

import pytest
from pypdf import PdfReader

from app.common import fonts
from app.common.i18n import (
    Language,
    read_catalogue,
    remember_language,
    stored_name,
    system_language,
    translated,
    using_language,
)
from app.models import training
from app.reports.chart_image import save_chart
from app.reports.document import Chart, Document, Paragraph, Table
from app.reports.report_file import write_report
from processing.messages import Message, UserError, join_with_commas, name_message
from tests import translations
from tests.app.reports.test_reports import PAPERS, words
from tests.emulators.cohort import Stage, make_cohort
from tests.support import make_session
from tests.translations import english_in, needs_chinese_font

CATALOGUE = read_catalogue(translations.CATALOGUE.read_bytes())


def placeholders(template):
    return {part[1:] for part in Formatter().parse(template) if part[1] is not None}


def pdf_text(path):
    return " ".join(word for page in PdfReader(path).pages for word in page.extract_text().split())


def embedded_fonts(path):
    used = (font.get_object() for page in PdfReader(path).pages for font in page["/Resources"]["/Font"].values())
    return {font["/BaseFont"] for font in used if "/FontFile2" in font.get("/FontDescriptor", {})}


def test_every_text_is_translated_and_none_is_stale():
    assert translations.wanted().keys() ^ CATALOGUE.keys() == set(), "run python -m tests.translations"


def test_a_translation_keeps_its_placeholders_mnemonic_and_file_patterns():
    def kept(text):
        return placeholders(text), re.findall(r"&(\w)", text.upper()), re.findall(r"\(\*[^)]*\)", text)

    assert [english for (_, english), chinese in CATALOGUE.items() if kept(english) != kept(chinese)] == []


def test_no_two_stored_names_are_shown_alike():
    names = [english for context, english in CATALOGUE if context == "name"]
    with using_language(Language.CHINESE):
        assert [stored_name(translated(name_message(name))) for name in names] == names


def test_a_catalogue_is_read_as_translators_tools_write_it():
    source = (
        'msgid ""\nmsgstr "Language: zh_CN\\n"\n\n#, fuzzy\n#| msgid "Old"\nmsgid "Unsure"\nmsgstr "也许"\n\n'
        'msgid "Empty"\nmsgstr ""\n\n#~ msgid "Gone"\n#~ msgstr "没了"\n\n'
        'msgctxt "name"\nmsgid ""\n"Two \\"long\\" "\n"lines\\n"\nmsgstr ""\n"两"\n"行"'
    )
    assert read_catalogue(source.encode()) == {("name", 'Two "long" lines\n'): "两行"}


def test_our_names_are_translated_and_typed_ones_stay():
    message = Message(
        "No session has the phase {name}. There are: {known}.",
        name="Stop",
        known=join_with_commas(map(name_message, ["rest", "Start", "{x}"])),
    )
    with using_language(Language.CHINESE):
        assert translated(message) == "没有记录含阶段“Stop”。现有阶段：休息、Start、{x}。"
        assert (stored_name("休息"), stored_name("休息", before="休息"), stored_name("午休")) == (
            "rest",
            "休息",
            "午休",
        )
    assert translated(message) == message == "No session has the phase Stop. There are: rest, Start, {x}."


@pytest.mark.parametrize(
    ("names", "wanted"), [("zh_CN.UTF-8", "zh"), ("de:zh_TW:en", "zh"), ("en:zh", "en"), ("C", "en")]
)
def test_the_system_gives_the_first_language_that_is_spoken(monkeypatch, names, wanted):
    monkeypatch.setenv("LANGUAGE", names)
    assert system_language() == wanted


def test_a_report_follows_the_option_then_the_window_then_the_system(cli, tmp_path, monkeypatch):
    def language(name, *options):
        outcome = cli("report", tmp_path / "one.h5", "--out", tmp_path / name, *options)
        assert outcome.out.startswith("Wrote")
        return re.search(r'<html lang="(\w+)"', (tmp_path / name).read_text(encoding="utf-8"))[1]

    make_session(tmp_path / "one.h5", 20)
    monkeypatch.setenv("LANGUAGE", "zh_CN")
    assert language("system.html") == "zh"
    remember_language(Language.ENGLISH)
    assert (language("window.html"), language("option.html", "--language", "zh")) == ("en", "zh")


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_chinese_reports_hold_no_english(cli, tmp_path, monkeypatch, paper):
    monkeypatch.setattr(training.train, "__defaults__", (0, lambda share: None))  # no permutations
    monkeypatch.setattr("processing.models.scoring.FOLDS", 2)
    study = make_cohort(tmp_path / "研究", PAPERS[paper][0], 5)
    (study / "study.toml").write_text(f'protocol = "{paper}"\n[scales.five_level]\ncutoffs = [2, 4]\n')
    for source, out in ((study, tmp_path / "study.html"), (min(study.glob("*.h5")), tmp_path / "session.html")):
        assert cli("report", source, "--out", out, "--language", "zh").code == 0
        pictures = re.findall(r'base64,([^"]*)', out.read_text(encoding="utf-8"))
        drawn = re.findall(r">([^<]*)</text>", "".join(base64.b64decode(data).decode() for data in pictures))
        assert "中文译文由模型生成" in words(out)
        assert english_in([words(out), *drawn]) == {}


@pytest.mark.slow
@needs_chinese_font
@pytest.mark.parametrize("language", Language)
def test_a_pdf_embeds_its_chinese_font_and_plots_have_the_characters(cli, tmp_path, monkeypatch, language):
    lacking = []
    monkeypatch.setattr("matplotlib._text_helpers.warn_on_missing_glyph", lambda *glyph: lacking.append(glyph))
    study = make_cohort(tmp_path / "study", {"果园": Stage()}, 1)
    assert cli("report", min(study.glob("*.h5")), "--out", tmp_path / "r.pdf", "--language", language).code == 0
    assert "果园" in pdf_text(tmp_path / "r.pdf")
    assert fonts.font_advice() not in pdf_text(tmp_path / "r.pdf")
    assert [name for name in embedded_fonts(tmp_path / "r.pdf") if "DejaVu" not in name] != []
    assert lacking == []


@pytest.fixture
def no_fonts(monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    fonts.chinese_font.cache_clear()
    yield
    fonts.chinese_font.cache_clear()


@pytest.mark.slow
@pytest.mark.parametrize("language", Language)
@pytest.mark.filterwarnings("error::UserWarning")
def test_without_a_font_a_report_is_written_and_says_what_to_install(cli, tmp_path, no_fonts, caplog, language):
    session = min(make_cohort(tmp_path / "study", {"果园": Stage()}, 1).glob("*.h5"))
    for name in ("r.pdf", "r.html"):
        outcome = cli("report", session, "--out", tmp_path / name, "--language", language)
        assert (outcome.code, outcome.err, caplog.text) == (0, "", "")
    assert "果园" in pdf_text(tmp_path / "r.pdf")
    assert "果园" in words(tmp_path / "r.html")
    assert fonts.font_advice() in pdf_text(tmp_path / "r.pdf")
    assert fonts.font_advice() not in words(tmp_path / "r.html")


def test_without_a_font_a_pdfs_plots_are_in_english(cli, tmp_path, no_fonts, monkeypatch):
    lacking = []
    monkeypatch.setattr("matplotlib._text_helpers.warn_on_missing_glyph", lambda *glyph: lacking.append(glyph))
    assert cli("report", make_session(tmp_path / "s.h5", 20), "--out", tmp_path / "r.pdf", "--language", "zh").code == 0
    assert "中文译文由模型生成" in pdf_text(tmp_path / "r.pdf")
    assert lacking == []


@pytest.mark.parametrize(("title", "cell"), [("S1", "S1"), ("张三", "S1"), ("S1", "张三")])
def test_only_a_pdf_with_chinese_misses_the_font(tmp_path, no_fonts, title, cell):
    write_report(tmp_path / "r.pdf", Document(title, "", [Table("", ["Subject"], [[cell]])]))
    assert (fonts.font_advice() in pdf_text(tmp_path / "r.pdf")) == ("张三" in (title, cell))


def test_without_a_font_a_single_plot_is_not_saved_with_boxes(tmp_path, no_fonts):
    chart = Chart("", 5, lambda page: page.suptitle("果园"))
    with pytest.raises(UserError, match="No usable Chinese font"):
        save_chart(tmp_path / "plot.png", chart)
    save_chart(tmp_path / "plot.svg", chart)
    assert "果园" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_a_chinese_line_keeps_marks_and_units_with_their_words(tmp_path):
    texts = ["疲" * count + "（Friedman 检验），“休息”为 250 Hz。" for count in range(34, 56)]
    blocks = [Paragraph([text], is_caution) for text in texts for is_caution in (False, True)]
    table = Table("", ["甲"], [["疲" * 20 + text] for text in texts])
    write_report(tmp_path / "r.pdf", Document("", "", [*blocks, table]))
    lines = [line.strip() for page in PdfReader(tmp_path / "r.pdf").pages for line in page.extract_text().splitlines()]
    assert [line for line in lines if re.search("[（“]$|^[），”。]|^Hz", line)] == []
    assert "".join(lines).count("Friedman") == 3 * len(texts)
