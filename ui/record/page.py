"""Connect, watch, record and mark."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QLineEdit, QStackedWidget, QWidget

from acquisition.devices import make_device
from app.common.logs import report_exceptions
from app.common.names import CODE
from app.recording.active_recording import ActiveRecording
from app.recording.alarms import alarms_of
from app.recording.controller import RecordingController
from app.recording.live_prediction import LiveModel
from app.recording.protocol_runner import Attempt, ProtocolRunner
from app.session.annotations import Rating
from app.study.study import Study
from app.study.subjects import COMMENT
from app.study.visit_status import MODEL, PROTOCOL, VISIT
from processing.messages import UserError
from ui.forms.prompts import ask_name
from ui.record.alarm_bar import AlarmBar
from ui.record.key_bar import KeyBar
from ui.record.live_area import LiveArea
from ui.record.model_box import ModelBox
from ui.record.model_warning import ModelWarning
from ui.record.protocol_box import ProtocolBox
from ui.record.rating_overlay import RatingOverlay
from ui.record.saver import RecordingSaver
from ui.record.setup_view import SetupView
from ui.record.speaker import ALARM, Speaker
from ui.record.status_panel import StatusPanel
from ui.record.step_panel import StepPanel
from ui.record.subject_box import SubjectBox
from ui.theme.appearance import icon
from ui.widgets.banner import Banner
from ui.widgets.basic import action, boxed, button, column, lay_out, row, row_of_fields, styled
from ui.widgets.dialogs import confirm

FRAME_MS = 40
STATUS_MS = 200


class RecordPage(QWidget):
    """Shows the state of a RecordingController, and passes the operator's keys on to it."""

    ticked = Signal()
    attention_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.study: Study | None = None
        self.controller: RecordingController | None = None
        self._is_sleep_reported = False
        self.models = ModelBox()
        self.speaker = Speaker(self)
        self.alarms, self.warning = AlarmBar(self.speaker), ModelWarning(self.speaker)
        self._alarm_place = column(self.alarms, self.warning, spacing=0)
        self.setup, self.subject, self.protocols = SetupView(self.toggle_connection), SubjectBox(), ProtocolBox()
        self.disconnect_button = button(self.tr("Disconnect"), self.toggle_connection)
        self.start_button = button("", self.toggle_recording, "big")
        self.banner, self.saver = Banner(), RecordingSaver()
        self.steps, self.live, self.status = StepPanel(self.speaker), LiveArea(), StatusPanel()
        self.ratings, self.keys = RatingOverlay(self.live, self._now_s), KeyBar(self._now_s)
        self._views = QStackedWidget()
        self._arrange()
        self._connect_signals()
        self._frames = QTimer(self, interval=FRAME_MS)
        self._frames.timeout.connect(self._draw_frame)
        self._ticks = QTimer(self, interval=STATUS_MS)
        self._ticks.timeout.connect(self._tick)
        self._ticks.start()
        self._show_state()

    @property
    def recording(self) -> ActiveRecording | None:
        """The recording that runs. One that is stopped but not yet saved is the saver's."""
        return self.controller.recording if self.controller else None

    @property
    def runner(self) -> ProtocolRunner | None:
        return self.controller.runner if self.controller else None

    def set_study(self, study: Study) -> None:
        """Offer this study's phases, scales, protocols and models."""
        self.banner.clear()
        self.warning.clear()
        self.study = self.subject.study = study
        self.status.scales = study.scales
        self.keys.set_phases(study.phases)
        self.keys.set_scales(study.scales)
        self.protocols.set_study(study)
        self.list_models()
        self._show_keys()

    def list_models(self) -> None:
        if self.study:
            self.models.list_models(self.study.folder)

    def place_alarms(self, elsewhere: QBoxLayout | None) -> None:
        """Move the alarms to another page's layout, or back here, where they lie under Stop so that it never moves."""
        for banner in (self.alarms, self.warning):
            (self._alarm_place if elsewhere is None else elsewhere).addWidget(banner)

    def toggle_connection(self) -> None:
        """Connect the chosen devices, or disconnect them."""
        self.banner.clear()
        if self.controller:
            self._disconnect()
            return
        try:
            self.controller = RecordingController([make_device(name, setup) for name, setup in self.setup.chosen()])
        except UserError as error:
            self.banner.show_error(error.message)
            return
        self.controller.connect()
        self._frames.start()
        self._show_state()
        self.setFocus()

    def toggle_recording(self) -> None:
        if self.runner and self.runner.running:
            text = self.tr("The visit has steps left. Stop and save it as it is?")
            confirm(self, self.tr("Stop"), text, self.tr("Stop and save"), self.tr("Keep recording"), self.stop)
        elif self.recording:
            self.stop()
        elif self.controller and self.study:
            self._start(self.controller, self.study)
        self._show_state()

    def stop(self) -> None:
        """Stop the recording, if one runs, and begin to save it."""
        if self.controller and self.recording:
            with report_exceptions():  # whatever goes wrong with the last marks, the recording is saved
                self._finish_marks()
            self.saver.save(self.controller.stop())
            self.subject.details.pop(COMMENT, None)  # place and weather hold for the next visit too
        self._show_state()

    def shutdown(self) -> None:
        """Disconnect, and wait for the searches and the saving to end."""
        self._ticks.stop()
        self._disconnect()
        self.setup.shutdown()
        self.saver.shutdown()

    def _arrange(self) -> None:
        buttons = self.disconnect_button, self.start_button
        controls = row_of_fields(self.subject, self.protocols, self.models, None, *buttons)
        self._views.addWidget(self.setup)
        self._views.addWidget(boxed(row((column(self.steps, (self.ratings, 1), self.keys), 1), self.status)))
        below = column(self.banner, self.saver, (self._views, 1))
        controls.setContentsMargins(12, 12, 12, 0)  # not the page's own margins, since the alarms bring theirs
        below.setContentsMargins(12, 8, 12, 12)
        lay_out(self, column(boxed(column(controls)), self._alarm_place, (boxed(column(below)), 1), spacing=0))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def _connect_signals(self) -> None:
        for title, key, pressed in (
            (self.tr("Start recording, or stop and save"), "Ctrl+R", self.start_button),
            (self.tr("Connect and show the signal"), "Ctrl+K", self.setup.connect_button),
            (self.tr("Disconnect, to choose another device"), "Ctrl+K", self.disconnect_button),
        ):
            pressed.setToolTip(action(pressed, title, pressed.click, key).toolTip())
        self.keys.phase_chosen.connect(lambda phase: self.recording.mark_phase(phase) if self.recording else None)
        self.keys.note_written.connect(lambda note: self.recording.add_note(note) if self.recording else None)
        self.keys.phase_wanted.connect(self._ask_for_phase)
        self.keys.rating_wanted.connect(self._ask_rating)
        self.keys.step_wanted.connect(self._change_step)
        self.steps.changed.connect(self._show_state)
        self.ratings.ended.connect(self._rated)
        for part in (self.keys, self.subject):  # with the focus nowhere, Qt would hand it to a text box
            part.typing_ended.connect(self.setFocus)
        self.subject.changed.connect(self._store_details)
        self.subject.chosen.connect(self._suggest_visit)
        self.saver.next_wanted.connect(self.subject.begin_next)
        self.saver.next_wanted.connect(self.saver.clear)
        self.protocols.changed.connect(self._show_state)
        self.models.reported.connect(self.banner.show_message)
        self.protocols.failed.connect(self.banner.show_error)

    def _now_s(self) -> float:
        return self.recording.now_s() if self.recording else 0.0

    def _details(self) -> dict[str, str]:
        details = dict(self.subject.details)
        if self.protocols.visit:
            details |= {PROTOCOL: self.protocols.protocol.name, VISIT: self.protocols.visit.name}
        if self.models.model:
            details[MODEL] = self.models.names.currentText()
        return details

    def _start(self, controller: RecordingController, study: Study) -> None:
        for banner in (self.banner, self.saver, self.warning):
            banner.clear()
        subject, visit = self.subject.subject, self.protocols.visit
        code = subject.get(CODE, "")
        live_model = LiveModel(self.models.model, study, code) if self.models.model else None
        try:
            recording = ActiveRecording(study.new_recording_path(code))
            recording.describe(subject, self._details())
            controller.start(recording, visit, live_model)
        except UserError as error:
            self.banner.show_error(error.message)
        self.setFocus()  # out of any text box, so that the keys work

    def _finish_marks(self) -> None:
        if self.runner:
            self.runner.stop()  # first, so that a rating that is finished now begins no further step
        self.keys.finish_note()
        self.ratings.finish()
        self._store_details()

    def _disconnect(self) -> None:
        self.stop()
        if self.controller:
            self.controller.close()
        self.controller = None
        self._frames.stop()
        self.live.clear()
        self._show_state()

    def _store_details(self) -> None:
        if self.recording:
            self.recording.describe(self.subject.subject, self._details())

    def _suggest_visit(self) -> None:
        if not self.recording:
            known = self.subject.known_subject
            self.protocols.suggest(known.next_visit if known else None)

    def _change_step(self, method: Callable[[ProtocolRunner, Attempt], None]) -> None:
        if self.runner:
            attempt = self.steps.shown or self.runner.done[-1]
            if method is ProtocolRunner.next and attempt.step.waits_for_ratings:
                self.ratings.finish()  # which may end the step by itself
            method(self.runner, attempt)
            self._show_state()

    def _ask_rating(self, scale: str) -> None:
        if self.study and self.recording:
            self.ratings.ask(self.study.scales[scale], is_due=bool(self.runner and scale in self.runner.due_ratings))
            self.setFocusProxy(self.ratings.form)  # type: ignore[arg-type]
            self._show_keys()

    def _rated(self, scale: str, rating: Rating | None) -> None:
        if self.runner:
            self.runner.rated(scale, rating)
        elif self.recording and rating:
            self.recording.add_rating(rating)
        self.setFocusProxy(None)  # type: ignore[arg-type]
        self.setFocus()
        self._show_state()

    def _ask_for_phase(self) -> None:
        name = QLineEdit()
        name.setAccessibleName(self.tr("Name"))
        name.setToolTip(self.tr("A short word, such as “driving”"))
        intro = self.tr("It gets the next number key in this study.")
        ask_name(self, self.tr("New phase"), name, self._add_phase, intro)

    def _add_phase(self, name: str) -> None:
        if self.study:
            self.study.add_phase(name)
            self.keys.set_phases(self.study.phases)
            self._show_keys()

    def _draw_frame(self) -> None:
        if self.controller and self.live.isVisible():
            self.live.draw_frame(self.controller)

    def _tick(self) -> None:
        ended = self.controller and self.controller.ended
        if ended:
            if self.recording:
                self.attention_wanted.emit()
                if ended.problem:
                    self.speaker.play(ALARM)
            self._disconnect()
            self.banner.show_message(
                ended.problem or self.tr("The file has ended."), "alarm" if ended.problem else "good"
            )
        keep_awake = self.controller.keep_awake if self.controller else None
        if keep_awake and keep_awake.is_granted is False and not self._is_sleep_reported:
            self._is_sleep_reported = True
            text = self.tr("Fieldbeat cannot keep this computer awake. Switch off sleep in its power settings.")
            self.banner.show_message(text, "caution")
        self.ticked.emit()
        self._show_state()

    def _show_protocol(self) -> None:
        visit = self.protocols.visit
        if self.runner:
            self.steps.show_step(self.runner, self._now_s())
            due = self.runner.due_ratings
            if due and self.isVisible() and not (self.ratings.form or self.keys.note.hasFocus()):
                self._ask_rating(due[0])
        elif visit:
            self.steps.show_plan(visit, self.subject.subject.get(CODE, ""), self.subject.known_subject)
        self.steps.setVisible(visit is not None)

    def _follow_model(self) -> None:
        live_prediction = self.controller.live_prediction if self.controller and self.recording else None
        self.live.show_predictions(live_prediction)
        if live_prediction:
            self.warning.follow(live_prediction)

    def _show_keys(self) -> None:
        attempt = self.runner.running if self.runner else None
        self.keys.show_state(self.recording, self.protocols.visit is not None, attempt, self.ratings.form is not None)

    def _show_state(self) -> None:
        controller, recording = self.controller, self.recording
        folder = self.study.folder if self.study else None
        self._views.setCurrentIndex(1 if controller else 0)
        for fixed in (self.subject.code, self.protocols, self.models, self.disconnect_button):
            fixed.setEnabled(recording is None)
        self.disconnect_button.setVisible(controller is not None)
        start_text = self.tr("Stop") if recording else self.tr("Start")
        if start_text != self.start_button.text():
            self.start_button.setIcon(icon("stop" if recording else "record", "card"))
            styled(self.start_button, tone="alarm" if recording else "").setText(start_text)
        can_start = controller and controller.is_ready and folder and not self.saver.recording
        self.start_button.setEnabled(bool(recording or can_start))
        self.alarms.show_alarms(alarms_of(controller, folder) if controller else [], recording=recording is not None)
        self._show_protocol()
        self._follow_model()
        self._show_keys()
        self.status.show_signal(controller)
        self.status.show_disk_space(controller.disk_left_s(folder) if controller and folder else None)
        self.status.show_recording(
            recording, self._now_s(), self.subject.subject.get(CODE, ""), self.runner is not None
        )
        if controller:
            self.live.show_state(controller)
