# The PyInstaller recipe behind `python run.py bundle`: two programs that share one folder.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

ROOT = Path(SPECPATH).parent
sys.path.insert(0, str(ROOT))

from app import __version__
from app.common.i18n import Language
from bundle.dependencies import unneeded_modules
from bundle.icon import draw_icon
from bundle.licences import gather

OURS = ("ui", "app", "acquisition", "processing", "resources")
UNUSED_MODULES = ["readline", "tkinter"]  # the first would bring in the GPL
UNUSED_FILES = (
    "DarkGarden",  # a font of ReportLab's, under the GPL
    # A GTK of our own would load another desktop's modules, and may crash on them.
    *("libqgtk", "libgtk", "libgdk", "libatk", "libatspi", "libcairo", "libepoxy", "libpango"),
)


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


found = Analysis(
    [str(ROOT / "bundle" / "start.py")],
    pathex=[str(ROOT)],
    # What is imported by its name, which PyInstaller cannot see.
    hiddenimports=[
        *(module_name(path) for package in OURS for path in (ROOT / package).rglob("[!_]*.py")),
        "resources",
        *collect_submodules("serial.urlhandler"),
    ],
    datas=[
        *collect_data_files("resources"),
        *collect_data_files("pylsl", subdir="lib"),
        *collect_data_files("reportlab", subdir="fonts", includes=["Vera*"]),
    ],
    excludes=[*unneeded_modules(), *UNUSED_MODULES],
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG", "PDF"]}},
)
files = [entry for entry in found.binaries + found.datas if not Path(entry[0]).name.startswith(UNUSED_FILES)]
# Of Babel's 30 MB of locales, reading a catalogue needs only that of its language.
LOCALES = ("root", *Language)
files = [entry for entry in files if "locale-data" not in entry[0] or Path(entry[0]).stem.split("_")[0] in LOCALES]

code = PYZ(found.pure)
icon = None if sys.platform == "linux" else str(draw_icon(Path(workpath, "icon.png")))
programs = [
    EXE(code, found.scripts, exclude_binaries=True, name=name, console=console, icon=icon, upx=False)
    for name, console in (("fieldbeat", False), ("fieldbeat-cli", True))
]
folder = COLLECT(*programs, files, name="fieldbeat", upx=False)
gather(Path(folder.name, "licences"), [Path(source) for _, source, kind in files if kind == "BINARY"])

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Fieldbeat.app",
        icon=icon,
        version=__version__,
        info_plist={
            "CFBundleExecutable": "fieldbeat",
            "LSBackgroundOnly": False,
            "NSBluetoothAlwaysUsageDescription": "Fieldbeat records from heart-rate straps.",
        },
    )
