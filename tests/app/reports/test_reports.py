import base64
import html
import re
from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

from app.analysis.nn_series import NnSeries
from app.cohort.comparison import compare
from app.cohort.rows import session_facts
from app.cohort.table import study_table
from app.models import training
from app.reports.document import Document, Table
from app.reports.group_charts import paired_chart
from app.reports.methods import beat_methods
from app.reports.report_file import write_report
from app.settings.analysis_plan import Plan
from app.settings.presets import load_preset
from app.storage import store
from app.study.study import Study
from tests.emulators.cohort import Stage, make_cohort
from tests.support import make_session, simulated

PAPERS = {
    "orchard": (
        {"rest": Stage(rating=("fs14", 1)), "fatigue": Stage(300, 0.9, 0.6, ("fs14", 3))},
        [
            "Mann-Whitney U test, where Sex is F",
            "Lilliefors",
            "Spearman correlation between",
            "by state and Sex",
            "FS-14, mental",
        ],
    ),
    "mental": (
        {task: Stage(300, 1 - k / 10, 1 - k / 4, ("five_level", 2 * k + 1)) for k, task in enumerate(("a", "b", "c"))},
        [
            "One-way ANOVA.",
            "RBF support vector machine on two classes",
            "normal against the others",
            "mild against drowsy",
        ],
    ),
    "harvester": (
        {"rest": Stage(), "driving": Stage(1800, 1, 0.6)},
        [
            "Paired t-test.",
            "in segments of 10 min",
            "last 600 s were tested",
            "autoregressive model of order 16",
            "r = 0.15 SD",
        ],
    ),
    "pilot": (
        {
            period: Stage(200, 1, 1 - k / 3, ("samn_perelli", 2 * k + 1))
            for k, period in enumerate(("morning", "afternoon", "evening"))
        },
        [
            "Friedman test.",
            "Loadings",
            "LVQ network on unseen",
            "back-propagation network on unseen",
            "windows of 100 s",
        ],
    ),
}


def words(path):
    return html.unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", path.read_text(encoding="utf-8")))


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_a_studys_preset_gives_its_papers_tables_and_figures(cli, tmp_path, monkeypatch, paper):
    monkeypatch.setattr(training.train, "__defaults__", (0, lambda share: None))  # no permutations
    monkeypatch.setattr("processing.models.scoring.FOLDS", 2)
    stages, wanted = PAPERS[paper]
    study = make_cohort(tmp_path / "study", stages, 10 if paper == "orchard" else 5)
    (study / "study.toml").write_text(f'protocol = "{paper}"\n[scales.five_level]\ncutoffs = [2, 4]\n')
    assert cli("report", study, "--out", tmp_path / "r.html").code == 0
    text = words(tmp_path / "r.html")
    assert [phrase for phrase in [*wanted, "simulated data"] if phrase not in text] == []
    assert "could not" not in text


@pytest.mark.slow
def test_what_a_user_typed_stays_text_and_the_file_needs_no_other(cli, tmp_path):
    odd = "<script>$x^$ _果园"
    study = make_cohort(
        tmp_path / "study", {"_rest": Stage(), odd: Stage(hf_factor=0.5)}, 4, codes=["<b>x</b>", "=1+1"]
    )
    make_session(study / "one.h5", 130, "<img src=x>&amp;")
    for source, name, typed in ((study, "study", "<script>$x^$"), (study / "one.h5", "session", "<img src=x>&amp;")):
        for suffix in ("html", "pdf"):
            assert cli("report", source, "--out", tmp_path / f"{name}.{suffix}", "--correction", "none").code == 0
        page = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        assert re.findall(r'<script|<b>x|(?:src|href)="(?!data:|#)', page) == []
        printed = " ".join(sheet.extract_text() for sheet in PdfReader(tmp_path / f"{name}.pdf").pages)
        for text in (words(tmp_path / f"{name}.html"), " ".join(printed.split())):
            assert (typed in text, "were not corrected automatically" in text) == (True, True)
    pictures = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]*)', page)]
    assert any("Next RR interval" in picture for picture in pictures)


def test_a_report_says_what_the_study_cannot_give(cli, tmp_path):
    study = make_cohort(tmp_path / "study", {"rest": Stage()}, 1)
    assert cli("report", study, "--preset", "pilot", "--out", tmp_path / "r.html").code == 0
    text = words(tmp_path / "r.html")
    assert [cause in text for cause in ("No session has the phase morning", "at least 3 subjects", "two classes")] == [
        True
    ] * 3
    assert "never overwritten" in cli("report", study, "--out", tmp_path / "r.html").err
    assert ".html or .pdf" in cli("report", study, "--out", tmp_path / "r.doc").err


@pytest.mark.slow
def test_a_table_of_many_phases_goes_on_in_parts_that_can_be_read(cli, tmp_path):
    phases = [f"hour {number}" for number in range(10, 22)]
    study = make_cohort(tmp_path / "study", dict.fromkeys(phases, Stage(130)), 3)
    (preset := tmp_path / "few.toml").write_text('[study]\nindexes = ["mean_rr_ms"]\nmodels = []\nfigures = []')
    assert cli("report", study, "--preset", preset, "--out", tmp_path / "r.pdf").code == 0
    sizes_pt, text = [], ""
    for page in PdfReader(tmp_path / "r.pdf").pages:
        text += page.extract_text(visitor_text=lambda shown, *place: sizes_pt.extend([place[-1]] * bool(shown.strip())))
    assert (", continued." in text, min(sizes_pt) > 6) == (True, True)


def test_the_paired_plot_shows_the_means_that_were_tested(tmp_path):
    study = make_cohort(tmp_path / "study", {"rest": Stage(), "task": Stage(hf_factor=0.5)}, 4)
    table = study_table(Study(study), load_preset("default"))
    lacking_one = replace(table, entries=table.entries[:-1])
    comparison = compare(lacking_one, Plan(("rest", "task"), indexes=("mean_rr_ms",)))
    paired_chart(comparison, ["mean_rr_ms"]).draw(page := Figure())
    drawn = [bars.lines[0].get_ydata()[0] for bars in page.axes[0].containers]
    assert (comparison.findings[0].n, drawn) == (3, pytest.approx(list(comparison.findings[0].means.values())))


def test_a_session_without_phases_has_no_caption_about_them(cli, tmp_path):
    (ecg := tmp_path / "ecg.csv").write_text("\n".join(["ecg", *map(str, simulated(130)[0])]))
    assert cli("report", ecg, "--fs", "250", "--out", tmp_path / "r.html").code == 0
    assert "Poincaré plot and spectrum." in words(tmp_path / "r.html")
    assert re.findall(r"(?:the|first|each|by) phase", words(tmp_path / "r.html")) == []


def test_a_heading_is_not_wrapped_where_its_table_has_room(tmp_path):
    table = Table("", ["Warnings", "Left out (s)"], [["7 % of the time was left out.", "0"]])
    write_report(tmp_path / "r.pdf", Document("", "", [table]))
    assert "Left out (s)" in PdfReader(tmp_path / "r.pdf").pages[0].extract_text()


def test_the_methods_give_each_kind_of_signal_its_own_rate_and_detector(tmp_path):
    session = store.load(min(make_cohort(tmp_path / "study", {"rest": Stage()}, 1).glob("*.h5"))).session
    ecg = session_facts(NnSeries(session, session.annotations, load_preset("default")))
    sessions = [
        replace(ecg, kind="ecg", fs_hz=250, detector="adaptive"),
        replace(ecg, kind="ppg", fs_hz=64, detector="pulse"),
    ]
    text = " ".join(beat_methods(sessions, load_preset("default")))
    assert "ECG (250 Hz) by the detector “adaptive”" in text
    assert "PPG (64 Hz) by the detector “pulse”" in text


def test_a_bold_row_is_bold_on_a_web_page(tmp_path):
    table = Table("Tests", ["Index"], [["plain"], ["significant"]], bold_rows=frozenset({1}))
    write_report(tmp_path / "r.html", Document("Title", "", [table]))
    rows = re.findall(r'<tr class="strong">.*?>(\w+)<', (tmp_path / "r.html").read_text(encoding="utf-8"))
    assert rows == ["significant"]
