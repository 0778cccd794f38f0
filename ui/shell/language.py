"""The window's language: handing the catalogue to Qt, and the menu that switches it."""

from functools import partial
from typing import cast

from PySide6.QtCore import QLibraryInfo, Qt, QTimer, QTranslator, Signal
from PySide6.QtGui import QActionGroup, QFontDatabase
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox, QWidget

from app.common import i18n
from app.common.fonts import font_advice
from app.common.i18n import Language
from processing.messages import Message, UserError

NATIVE_NAMES = {Language.ENGLISH: "English", Language.CHINESE: "简体中文"}  # so that its readers find each
QT_CATALOGUES = {Language.CHINESE: "qtbase_zh_CN"}


class _Catalogue(QTranslator):
    """Gives Qt our translations. It ignores the class that asks, so a text may be moved or inherited."""

    def translate(self, _class: str, text: str, /, meaning: str | None = None, _count: int = -1) -> str | None:
        return i18n.look_up(text, meaning or "")

    def isEmpty(self) -> bool:
        return False


def install_language(application: QApplication, language: Language | None = None) -> None:
    """Install a language: by default the remembered one, else the system's. Existing widgets keep their texts."""
    wanted = language or i18n.preferred_language()
    i18n.set_language(wanted if _has_font(wanted) else Language.ENGLISH)
    for translator in application.findChildren(QTranslator):
        application.removeTranslator(translator)
        translator.setParent(None)
    if i18n.current_language() is not Language.ENGLISH:
        application.installTranslator(_Catalogue(application))
        qt_translator = QTranslator(application)  # installed last, so asked first
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if qt_translator.load(QT_CATALOGUES[i18n.current_language()], folder):
            application.installTranslator(qt_translator)


def _has_font(language: Language) -> bool:
    return language is Language.ENGLISH or bool(QFontDatabase.families(QFontDatabase.WritingSystem.SimplifiedChinese))


class LanguageMenu(QMenu):
    changed = Signal()  # once another language is installed

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setTitle(self.tr("Lan&guage"))
        group, chosen = QActionGroup(self), i18n.chosen_language()
        for language, title in ((None, self.tr("&System")), *NATIVE_NAMES.items()):
            choice = group.addAction(self.addAction(title))
            choice.setCheckable(True)
            choice.setChecked(language == chosen)
            choice.triggered.connect(partial(self._choose, language))
        self.addSeparator()
        self.addAction(self.tr("The Chinese translation is model-made")).setEnabled(False)
        if not _has_font(i18n.preferred_language()):
            QTimer.singleShot(0, self, lambda: self._show_problem(font_advice()))

    def _choose(self, language: Language | None, _checked: bool = True) -> None:
        try:
            i18n.remember_language(language)
        except UserError as error:
            self._show_problem(error.message)
        wanted = language or i18n.system_language()
        if not _has_font(wanted):
            self._show_problem(font_advice())
        elif wanted != i18n.current_language():
            install_language(cast(QApplication, QApplication.instance()), wanted)
            self.changed.emit()

    def _show_problem(self, problem: Message) -> None:
        box = QMessageBox(self.parentWidget(), text=i18n.translated(problem), textFormat=Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
