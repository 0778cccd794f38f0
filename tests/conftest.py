import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["LANGUAGE"] = "en"  # whatever the machine speaks
os.environ["WAKEPY_FAKE_SUCCESS"] = "yes"  # no test talks to the desktop
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="no slow tests, unless a path, -k, -m or --lf selects tests")


def pytest_configure(config):
    names_paths = config.args_source is pytest.Config.ArgsSource.ARGS
    selects_tests = names_paths or any(config.getoption(name, None) for name in ("keyword", "markexpr", "lf"))
    if config.option.quick and not selects_tests:
        config.option.markexpr = "not slow"


def pytest_terminal_summary(terminalreporter, config):
    if config.option.markexpr == "not slow":
        terminalreporter.write_line("The slow tests were not run. To run them too: python run.py test --all")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test touches the user's own studies, settings or log."""
    folder = tmp_path_factory.mktemp("home")
    for name in ("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(folder))
    for name in ("user_data_path", "user_log_path", "user_documents_path"):
        monkeypatch.setattr(f"platformdirs.{name}", lambda *_, name=name, **__: folder / name)
    return folder


@pytest.fixture
def qt_chinese_font(qapp):
    """Qt has its own list of fonts, which off screen on Windows is empty."""
    from PySide6.QtGui import QFontDatabase

    if not QFontDatabase.families(QFontDatabase.WritingSystem.SimplifiedChinese):
        pytest.skip("Qt finds no Chinese font")


@pytest.fixture
def board():
    from tests.emulators.board import Board

    with Board() as made:
        yield made


@pytest.fixture
def plug(tmp_path_factory):
    """Plugs in an emulated sensor."""
    from tests.emulators.sensors import Sensor

    sensors = []

    def plug(name, counts, **options):
        sensors.append(Sensor(name, counts, tmp_path_factory.mktemp("dev"), **options))
        return sensors[-1]

    yield plug
    for sensor in sensors:
        sensor.unplug()


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""
    from app.cli import main
    from tests.support import Outcome

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
