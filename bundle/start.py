"""Where both programs of the folder begin."""

import multiprocessing
import os
import sys
from pathlib import Path


def main() -> None:
    if "--multiprocessing-fork" in sys.argv:
        os.environ["OMP_NUM_THREADS"] = "1"  # there is a worker for each core already
    multiprocessing.freeze_support()  # a worker of app.common.parallel does its jobs in here, and exits
    if sys.platform == "linux":
        # The alarm's player and the browser must load the system's libraries. A worker then finds ours anew.
        os.environ["LD_LIBRARY_PATH"] = os.environ.get("LD_LIBRARY_PATH_ORIG", "")
        os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"
    if Path(sys.executable).stem.endswith("-cli"):
        from app import cli

        cli.main()
    else:
        from ui import launch

        launch.main()


if __name__ == "__main__":
    main()
