"""Where Fieldbeat keeps what belongs to the user rather than to a study."""

from pathlib import Path

import platformdirs

# Folders in a study.
CACHE_FOLDER = ".cache"
TRASH = "trash"
SET_ASIDE = "set-aside"  # the losing side of each clash of a merge


def data_folder() -> Path:
    """The folder of the user's presets and other data that belong to no study."""
    return platformdirs.user_data_path("Fieldbeat", appauthor=False)


def log_path() -> Path:
    """The log file."""
    return platformdirs.user_log_path("Fieldbeat", appauthor=False) / "fieldbeat.log"


def demo_folder() -> Path:
    """The folder of the demo study."""
    return data_folder() / "demo"


def studies_folder() -> Path:
    """Where new studies are made by default."""
    return platformdirs.user_documents_path() / "Fieldbeat"


def first_study_folder() -> Path:
    """The study that a new user starts with."""
    return studies_folder() / "My study"
