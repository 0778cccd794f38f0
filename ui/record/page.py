"""Connect, watch, record and mark."""

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QWidget

from acquisition.messages import UserError
from acquisition.stream import Kind, Stream
from app.annotations import Note
from app.station import Station
from app.study import Study
from app.take import Take
from ui.banner import Banner
from ui.dialogs import FormDialog
from ui.plots.live_plot import LivePlot
from ui.plots.rate_plot import RatePlot
from ui.record.device_bar import DeviceBar
from ui.record.key_bar import KeyBar
from ui.record.saver import Saver
from ui.record.status_panel import StatusPanel
from ui.record.subject_box import SubjectBox
from ui.theme import COLOURS, icon
from ui.widgets import action, button, card, column, empty_state, label, lay_out, row, styled

FRAME_MS = 33
STATUS_MS = 200


class RecordPage(QWidget):
    ticked = Signal()
    interrupted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.study: Study | None = None
        self.station: Station | None = None
        self.devices = DeviceBar()
        self.subject = SubjectBox()
        self.connect_button = button("", self.toggle_connection)
        self.start_button = button("", self.toggle_recording, "primary")
        self.banner, self.trouble, self.saver = Banner(), Banner(), Saver()
        self.live_plot = LivePlot(self.tr("Live ECG"))
        self.rate_plot = RatePlot(self.tr("Heart rate since the start"))
        self.status = StatusPanel()
        self.keys = KeyBar(lambda: self.take.elapsed_s if self.take else 0.0)
        self._live_title = label(role="heading")
        self._live_area = QStackedWidget()
        self._arrange()

        self.start_button.setToolTip(
            action(self, self.tr("Start or stop"), self.start_button.click, "Ctrl+R").toolTip()
        )
        self.connect_button.setToolTip(action(self, self.tr("Connect"), self.connect_button.click, "Ctrl+K").toolTip())
        self.keys.phase_chosen.connect(self._mark_phase)
        self.keys.note_written.connect(self._add_note)
        self.keys.phase_wanted.connect(self._ask_for_phase)
        for part in (self.keys, self.subject):  # with the focus nowhere, Qt would hand it to a text box
            part.typing_ended.connect(self.setFocus)
        self.subject.changed.connect(self._describe)
        self._frames = QTimer(self, interval=FRAME_MS)
        self._frames.timeout.connect(self._draw_frame)
        self._ticks = QTimer(self, interval=STATUS_MS)
        self._ticks.timeout.connect(self._tick)
        self._ticks.start()
        self._show_state()

    @property
    def take(self) -> Take | None:
        return self.station.take if self.station else None

    def set_study(self, study: Study) -> None:
        self.study = study
        self.keys.set_phases(study.phases)
        self._show_state()

    def toggle_connection(self) -> None:
        self.banner.clear()
        if self.station:
            self._disconnect()
            return
        try:
            self.station = Station(self.devices.device_name, self.devices.setup())
        except UserError as error:
            self.banner.alarm(error.message)
            return
        self._frames.start()
        self._show_state()

    def toggle_recording(self) -> None:
        if self.take:
            self.stop()
        elif self.station and self.study:
            self.banner.clear()
            self.saver.clear()
            subject = self.subject.subject
            try:
                self.station.start(
                    self.study.new_recording_path(subject.get("code", "")), subject, self.subject.details
                )
            except UserError as error:
                self.banner.alarm(error.message)
            self.setFocus()  # out of any text box, so that the phase keys work
        self._show_state()

    def stop(self) -> None:
        if self.station and self.take:
            self.keys.finish_note()
            self._describe()
            self.saver.save(self.station.stop())
        self._show_state()

    def shut(self) -> None:
        self._ticks.stop()
        self._disconnect()
        self.saver.shut()

    def _arrange(self) -> None:
        self.connect_button.setMinimumWidth(104)
        self.start_button.setMinimumWidth(120)
        controls = row((self.devices, 9), self.connect_button, None, self.subject, self.start_button)
        for at_bottom in (self.connect_button, self.start_button):
            controls.setAlignment(at_bottom, Qt.AlignmentFlag.AlignBottom)
        advice = self.tr(
            "Choose a device and press Connect. The trace shows at once, so you can check the electrodes before you "
            "start.\nWith no sensor at hand, choose the simulator."
        )
        self._live_area.addWidget(
            empty_state("heart-pulse", label(self.tr("No device is connected"), "title"), label(advice, "muted"))
        )
        self._live_area.addWidget(self.live_plot)
        plots = column(
            (card(self._live_title, (self._live_area, 1)), 5),
            (card(label(self.tr("Heart rate (bpm)"), "heading"), (self.rate_plot, 1)), 2),
        )
        body = row((plots, 1), self.status)
        lay_out(self, column(controls, self.trouble, self.banner, self.saver, (body, 1), self.keys), 12)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def _disconnect(self) -> None:
        self.stop()
        if self.station:
            self.station.close()
        self.station = None
        self._frames.stop()
        self.live_plot.show_view(None)
        self.rate_plot.show_trend(np.empty((0, 2)), (), ())
        self._show_state()

    def _mark_phase(self, phase: str | None) -> None:
        if self.station:
            self.station.recorder.mark_phase(phase)

    def _add_note(self, note: Note) -> None:
        if self.station:
            self.station.recorder.add_note(note)

    def _describe(self) -> None:
        if self.station:
            self.station.recorder.describe(self.subject.subject, self.subject.details)

    def _ask_for_phase(self) -> None:
        name = QLineEdit()

        def add() -> None:
            if self.study:
                self.study.add_phase(name.text())
                self.set_study(self.study)

        dialog = FormDialog(self, self.tr("New phase"), add, self.tr("It gets the next number key in this study."))
        dialog.form.addRow(self.tr("Name"), name)
        name.setFocus()
        dialog.open()

    def _draw_frame(self) -> None:
        if self.station and self.isVisible():
            self.live_plot.show_view(self.station.monitor.view)

    def _tick(self) -> None:
        if self.station and (ended := self.station.recorder.ended):
            if self.take:
                self.interrupted.emit()
            self._disconnect()
            self.banner.say(ended.problem or self.tr("The file has ended."), "alarm" if ended.problem else "good")
        self._show_state()
        self.ticked.emit()

    def _show_state(self) -> None:
        station, take = self.station, self.take
        stream = station.recorder.stream if station else None
        self.devices.setEnabled(station is None)
        self.subject.code.setEnabled(take is None)  # or a phase key could be typed into it
        self.connect_button.setText(self.tr("Disconnect") if station else self.tr("Connect"))
        styled(self.connect_button, role="" if station else "primary").setEnabled(take is None)
        start_text = self.tr("Stop") if take else self.tr("Start")
        if start_text != self.start_button.text():
            self.start_button.setIcon(icon("stop" if take else "record", COLOURS.card))
            styled(self.start_button, role="stop" if take else "primary").setText(start_text)
        self.start_button.setEnabled(bool(take or (stream and self.study and not self.saver.take)))
        self.keys.show_state(take is not None, take.last_mark[1] if take else None)
        self.trouble.show_while((take and take.trouble) or (station.recorder.warning if station else None))
        self._live_area.setCurrentIndex(1 if station else 0)
        self._live_title.setText(self._title_of(stream) if stream else "")
        self.status.show_signal(station)
        self.status.show_take(take, station.disk_left_s(self.study.folder) if station and self.study else None)
        if station and self.isVisible():
            self.rate_plot.show_trend(station.monitor.trend(), take.phases if take else (), take.notes if take else ())

    def _title_of(self, stream: Stream) -> str:
        if stream.fs_hz is None:
            return self.tr("Beats")
        name = self.tr("Pulse") if stream.kind == Kind.PPG else self.tr("ECG")
        unit = f" ({stream.unit})" if stream.unit else ""
        return self.tr("{name} · {channel} · {rate:g} Hz").format(
            name=name + unit, channel=stream.channel, rate=stream.fs_hz
        )
