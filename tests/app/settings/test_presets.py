from dataclasses import fields, replace

import pytest

from app.settings.presets import BUILT_IN, FIELDS, Preset, load_preset, preset_names, save_preset
from app.study.study import Study
from processing.messages import UserError
from tests.emulators.cohort import Stage, make_cohort
from tests.support import data


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_result_carries_its_presets_settings(cli, name):
    (row,) = cli("hrv", data("eegmat", "Subject00_1.edf"), "--preset", name, "--json").json
    preset = load_preset(name)
    assert (row["preset"], row["detector"], row["settings"]["spectrum"]) == (name, preset.detector, preset.spectrum)
    assert row["mean_hr_bpm"] == pytest.approx(cli("hrv", row["file"], "--json").json[0]["mean_hr_bpm"], abs=0.5)


def test_the_pilots_short_windows_get_their_lf(cli):
    arguments = "hrv", data("kubios", "sample01_rr.txt"), "--window", 100, "--json"
    assert (cli(*arguments).json[0]["lf_ms2"], cli(*arguments, "--preset", "pilot").json[0]["lf_ms2"] > 0) == (
        None,
        True,
    )


def test_every_setting_can_be_set():
    assert {field.name for field in fields(Preset)} == {*FIELDS, "name", "description", "study", "pulse"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_a_preset(cli, tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(
        '# λ\r\nspectrum = "Lomb-Scargle"\r\n'.replace("λ", "é"), encoding=encoding, newline=""
    )
    (row,) = cli("hrv", data("kubios", "sample01_rr.txt"), "--preset", tmp_path / "mine.toml", "--json").json
    assert (row["preset"], row["settings"]["spectrum"]) == ("mine", "lomb-scargle")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('spectrum = "fft"', "spectrum is 'fft', but must be one of welch, autoregressive, lomb-scargle"),
        ("ar_order = 2.5", "ar_order is 2.5, but must be a whole number from 2 to 64"),
        ("ar_order = 4.0000000001", "ar_order is 4.0000000001, but must be a whole number"),
        ("entropy_r_sd = nan", "entropy_r_sd is nan, but must be a number from 0.01 to 1"),
        ("step_s = true", "step_s is True"),
        ("lf_hz = [0.15, 0.04]", "lf_hz is .* two rising numbers from 0 to 1"),
        ("lf_hz = [0.04, 0.2]", "lf_hz must end where hf_hz begins"),
        ("detrend = 1", "detrend is not a setting. Allowed: detrending"),
        ("spectrum = welch", "not valid TOML.*line 1"),
        ("format_version = 2", "written by a newer version"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_what_is_allowed(tmp_path, text, complaint):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(UserError, match=f"mine.toml: {complaint}"):
        load_preset(str(tmp_path / "mine.toml"))


def test_an_unknown_name_lists_the_known(cli):
    outcome = cli("hrv", "x.csv", "--preset", "cubios")
    assert (outcome.code, "kubios" in outcome.err) == (2, True)


def test_ones_own_are_saved_and_the_built_in_ones_are_not_overwritten():
    saved = save_preset(replace(load_preset("kubios"), name="../my lab", description='a "b"', ar_order=20))
    assert (preset_names()[-1], load_preset("my_lab")) == ("my_lab", saved)
    with pytest.raises(UserError, match="built in"):
        save_preset(Preset(name="Kubios"))


def test_a_whole_day_of_intervals_is_analysed_in_full(cli):
    (row,) = cli("hrv", data("nsr2db", "nsr009_rr_ms.txt"), "--json").json
    assert (row["n_beats"], set(row["reasons"])) == (102_859, {"breathing_per_min", "sampen_peak"})


def test_a_session_is_analysed_with_its_studys_preset_and_any_other_is_pointed_out(cli, tmp_path):
    study = Study(make_cohort(tmp_path / "study", {"rest": Stage()}, 1))
    study.choose_protocol("harvester")
    (session,) = study.session_paths()
    (in_table,) = cli("table", study.folder, "--json").json
    by_default, other = cli("hrv", session, "--json"), cli("hrv", session, "--preset", "default", "--json")
    assert (by_default.json[1]["hf_ms2"], by_default.json[1]["preset"], by_default.err) == (
        in_table["hf_ms2"],
        "harvester",
        "",
    )
    assert other.json[1]["hf_ms2"] != in_table["hf_ms2"]
    assert "the study's preset is harvester, but default is used" in other.err

    (study.folder / "study.toml").write_text("name = ")
    without = cli("hrv", session, "--json")
    assert (without.json, "The study's settings are not used" in without.err) == (other.json, True)


def test_a_plan_is_spelt_as_it_is_in_the_choices_that_the_window_has_stored():
    assert repr(load_preset("harvester").study) == (
        "Plan(phases=('rest', 'driving'), rating='', cutoffs=(), window_s=300, last_s=600, segment_s=600, "
        "most_left_out_pct=20, most_corrected_pct=20, "
        "indexes=('mean_rr_ms', 'sdnn_ms', 'rmssd_ms', 'lf_ms2', 'hf_ms2', 'lf_hf', 'sampen_rr'), tests=('paired-t',), "
        "against='', by='', figures=('curve',), models=(), "
        "features=('mean_rr_ms', 'sdnn_ms', 'rmssd_ms', 'lf_ms2', 'hf_ms2', 'lf_hf'), selection='', pca=False, "
        "relative=False)"
    )
