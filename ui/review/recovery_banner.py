"""The Review page's banner, which offers recovery with any error about a damaged session."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from app.common.i18n import translated_value
from app.storage.hdf5_file import is_about_damage
from processing.messages import Message
from ui.widgets.banner import Banner


class RecoveryBanner(Banner):
    """Damage can show when a session is opened, drawn or analysed, so it is recognised where errors are shown."""

    def __init__(self, recover: Callable[[Path], None]) -> None:
        super().__init__()
        self._recover = recover

    def show_error(self, text: str) -> None:
        """Show an error message, with the button Recover if it is about damage."""
        if not (isinstance(text, Message) and is_about_damage(text)):
            super().show_error(text)
            return
        path = Path(str(text.values["path"]))
        offer = self.tr("{name}: {problem} Recover saves what is whole into a new file, and leaves this one as it is.")
        offer = offer.format(name=path.name, problem=translated_value(text.values["problem"]))
        self.show_message(offer, "alarm", (self.tr("Recover"), partial(self._recover, path)))
