"""The preview of one file of an import, and the controls that change how it is read."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QCompleter, QLineEdit, QScrollBar, QStackedWidget, QWidget

from acquisition.stream import Kind
from app.common.i18n import stored_name, translated
from app.importing.import_queue import QueuedFile
from app.importing.name_pattern import Names
from app.importing.preview import Preview
from processing.messages import to_message
from ui.plots.preview_plot import VIEW_S, PreviewPlot
from ui.study.import_list import without_file
from ui.widgets.basic import ElidedLabel, boxed, button, card, column, field, label, lay_out, row, row_of_fields, styled
from ui.widgets.inputs import RateBox, combo_box, refill
from ui.widgets.text import capitalised, shown_name, tooltip
from ui.widgets.tooltips import set_tooltips

MAX_REMARKS = 3  # the others are in the tooltip


class ImportPreview(QWidget):
    options_set = Signal(object)  # a dict, of the one option that changed
    names_set = Signal(object)
    for_all_wanted = Signal()

    def __init__(self, phases: Sequence[str]) -> None:
        super().__init__()
        self._kinds = {Kind.ECG: self.tr("ECG"), Kind.PPG: self.tr("Pulse wave"), Kind.RR: self.tr("RR intervals")}
        self._line: QueuedFile | None = None
        self._drawn: Preview | None = None
        self.title, self.facts = ElidedLabel(role="strong"), ElidedLabel(role="muted")
        self.plot = PreviewPlot(self.tr("The file's beginning, with its beats"))
        self.position = QScrollBar(Qt.Orientation.Horizontal)
        self.problem, self.remarks = label(wrap=True), label(role="muted", wrap=True)
        self.channel, self.kind, self.rate = combo_box({}), combo_box({}), RateBox(self.tr("as in the file"))
        self.subject, self.phase = QLineEdit(), QLineEdit()
        tip = self.tr("Read every file in the list with this channel, kind and rate")
        self.for_all = button(self.tr("&Use for all"), self.for_all_wanted.emit, tip=tip)
        names = [shown_name(phase) for phase in phases]
        self.phase.setCompleter(QCompleter(names, self, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive))
        self._area = QStackedWidget()
        self._arrange()

        self.position.valueChanged.connect(self.plot.scroll_to)
        self.channel.activated.connect(lambda: self.options_set.emit({"channel": self.channel.currentData()}))
        self.kind.activated.connect(self._kind_chosen)
        self.rate.valueChanged.connect(lambda rate_hz: self.options_set.emit({"fs_hz": rate_hz or None}))
        self.subject.textChanged.connect(lambda text: self.names_set.emit({"subject": text}))
        self.phase.textChanged.connect(lambda text: self.names_set.emit({"phase": stored_name(text)}))

    @property
    def answer_control(self) -> QWidget:
        """The control that most likely answers the file's question."""
        return self.channel if self.channel.count() > 2 and self.channel.currentData() is None else self.rate

    def show_line(self, line: QueuedFile | None, names: Names, selected: int) -> None:
        """Show a file, one of `selected` many. `names` are its subject and phase if none are typed."""
        is_same, self._line = line is self._line, line
        self.setEnabled(line is not None)
        name = line.base_request.path.name if line else self.tr("No file is selected")
        several = self.tr("{name}, and {count} more that are set alike").format(name=name, count=selected - 1)
        self.title.setText(several if selected > 1 else name)
        self.blockSignals(True)
        self._show_file(line)
        if line:
            self._show_controls(line, names, is_same=is_same)
        self.blockSignals(False)

    def _arrange(self) -> None:
        set_tooltips(
            (self.channel, self.tr("The column or channel that holds the heart's signal")),
            (self.kind, self.tr("What that channel holds")),
            (self.rate, self.tr("Samples a second, where the file does not say")),
            (self.subject, self.tr("The subject's code")),
            (self.phase, self.tr("A phase that covers the whole recording")),
            (self.position, self.tr("Scroll through the first minute")),
        )
        self.position.setAccessibleName(self.position.toolTip())
        self.position.setPageStep(int(VIEW_S))
        self.position.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.rate.setKeyboardTracking(False)
        self.problem.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.problem.setMargin(24)
        self._area.addWidget(self.problem)
        self._area.addWidget(boxed(column((self.plot, 1), self.position, spacing=0)))
        for box in (self.channel, self.kind):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumWidth(110)
        options = row_of_fields(
            (field(self.tr("Channel"), self.channel), 5),
            (field(self.tr("Kind"), self.kind), 4),
            (field(self.tr("Sampling rate (Hz)"), self.rate), 3),
            self.for_all,
        )
        names = row((field(self.tr("Subject"), self.subject), 1), (field(self.tr("Phase"), self.phase), 1))
        parts = column(self.title, self.facts, spacing=0), (self._area, 1), self.remarks, options, names
        lay_out(self, column(card(*parts, spacing=8, margin=12)))

    def _show_file(self, line: QueuedFile | None) -> None:
        preview = line.preview if line else None
        problem = line.problem if line else None
        self.facts.setText(self._facts(preview) if preview else "")
        notes = [*(line.outcome.remarks if line and line.outcome else ()), *(preview.remarks if preview else ())]
        tone = "alarm" if problem else ""
        if preview and preview.excerpt and preview.stream:
            if preview is not self._drawn:
                self._drawn = preview
                self.plot.set_excerpt(preview.excerpt, is_wave=preview.stream.kind != Kind.RR)
                self.position.setValue(0)
                self.position.setMaximum(self.plot.latest_start_s)
                self.position.setVisible(self.plot.latest_start_s > 0)
            notes = [*filter(None, [problem, preview.warning]), *notes]
            styled(self.remarks, tone="caution" if preview.warning and not problem else tone)
        elif preview and preview.subjects and not problem:
            text = self.tr("This is a list of subjects. Importing it adds them and their details. Subjects: {count}.")
            styled(self.problem, tone="").setText(text.format(count=preview.subjects))
        else:
            placeholder = self.tr("Reading…") if line else ""
            self.problem.setText(capitalised(without_file(problem)) if problem else placeholder)
            styled(self.problem, tone="caution" if preview and preview.is_ambiguous else tone)
            styled(self.remarks, tone="")
        self._area.setCurrentIndex(1 if preview and preview.excerpt else 0)
        texts = [capitalised(without_file(note)) for note in dict.fromkeys(notes)]
        self.remarks.setText("\n".join(texts[:MAX_REMARKS]) + (" …" if len(texts) > MAX_REMARKS else ""))
        self.remarks.setToolTip(tooltip("\n".join(texts)))
        self.remarks.setVisible(bool(texts))

    def _facts(self, preview: Preview) -> str:
        stream = preview.stream
        if stream is None:
            return ""
        facts = [
            capitalised(translated(to_message(preview.format))),
            self._kinds[stream.kind] if stream.fs_hz else self.tr("Intervals in ms"),
            self.tr("{rate:.6g} Hz").format(rate=stream.fs_hz) if stream.fs_hz else "",
            self.tr("typically {rate:.0f} bpm in this preview").format(rate=preview.hr_bpm) if preview.hr_bpm else "",
        ]
        return "  ·  ".join(filter(None, facts))

    def _show_controls(self, line: QueuedFile, names: Names, *, is_same: bool) -> None:
        options, preview = line.base_request.options, line.preview
        for entry, typed, otherwise in (
            (self.subject, line.typed.subject, names.subject or line.base_request.path.stem),
            (self.phase, shown_name(line.typed.phase), shown_name(names.phase) or self.tr("none")),
        ):
            entry.setPlaceholderText(otherwise)
            if entry.text() != typed:
                entry.setText(typed)
        if is_same and (preview is None or self.channel.view().isVisible() or self.kind.view().isVisible()):
            return  # the controls hold still while their own change is being read
        stream = preview.stream if preview else None
        channel, kind = (stream.channel, stream.kind) if stream else (options.channel, options.kind)
        listed = preview.channels if preview and preview.channels else filter(None, [channel])
        for box, others, chosen in (
            (self.channel, {name: name for name in listed}, options.channel or channel),
            (self.kind, {text: key.value for key, text in self._kinds.items()}, kind and kind.value),
        ):
            box.clear()
            refill(box, {self.tr("Automatic"): None, **others}, chosen)
        is_question = preview and preview.is_ambiguous
        self.rate.setSpecialValueText(self.tr("not given") if is_question else self.tr("as in the file"))
        self.rate.setEnabled(bool(options.fs_hz) or kind != Kind.RR)
        if not is_same or self.rate.value() != (options.fs_hz or 0):
            self.rate.setValue(options.fs_hz or 0)

    def _kind_chosen(self) -> None:
        self.options_set.emit({"kind": self.kind.currentData() and Kind(self.kind.currentData())})
