"""Run the demo from an installed wheel, as text and in a window: python tests/check_wheel.py SITE_FOLDER"""

import os
import subprocess
import sys
from pathlib import Path

WINDOW = """
import sys, resources, ui.shell.application
from PySide6.QtCore import QTimer
from ui.shell.main_window import MainWindow

assert resources.__file__.startswith(sys.argv[1]), resources.__file__
begin = MainWindow.begin

def begin_and_watch(window, *arguments, **options):
    begin(window, *arguments, **options)
    window.record_page.ticked.connect(lambda: window.record_page.start_button.isEnabled() and window.close())

MainWindow.begin = begin_and_watch
sys.exit(ui.shell.application.run(None, demo=True))
"""

site = Path(sys.argv[1]).resolve()
assert all((package.parent / "py.typed").exists() for package in site.glob("*/__init__.py"))
environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and "QT_" not in name}
environment |= {"PYTHONPATH": str(site), "HOME": str(site.parent)}
common = {"cwd": site.parent, "check": True, "timeout": 120, "text": True, "stdout": subprocess.PIPE}
text = subprocess.run([sys.executable, site / "bin" / "fieldbeat", "--demo"], env=environment, **common).stdout
assert "RMSSD" in text, text
subprocess.run([sys.executable, "-c", WINDOW, site], env=environment | {"QT_QPA_PLATFORM": "offscreen"}, **common)
print("The wheel runs the demo.")
