"""The button in Review's header that shows a session's remarks. A session without any has no such button."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QLabel, QMenu, QPushButton, QWidget, QWidgetAction

from acquisition.remarks import TimingWarning
from app.common.i18n import translated
from app.review.remarks import range_text, timing_warnings
from processing.messages import Message
from processing.time_range import TimeRange
from ui.theme.appearance import icon, px
from ui.theme.colours import COLOURS
from ui.widgets.basic import IconLabel, boxed, column, label, row, scrolled, styled

WIDTH_PX, MAX_HEIGHT_PX = 480, 420
MAX_LINKS = 32  # more would push the other remarks out of sight
WARNING_ICON, REMARK_ICON = ("alert", "caution"), ("information-outline", "muted")


class RemarksButton(QPushButton):
    """Its list opens over the plots, so that they keep their place. A click on a time range goes there."""

    time_chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self._remarks: Sequence[Message] = ()
        self._popup = QMenu(self)
        self._popup.aboutToShow.connect(self._fill)
        self.setMenu(self._popup)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setToolTip(self.tr("What was inferred or doubted when it was imported or recorded"))
        styled(self, role="menu").hide()

    def set_remarks(self, remarks: Sequence[Message]) -> None:
        """Count these remarks on the button, in the caution colour if one is a timing warning."""
        self._remarks = remarks
        self.setText(self.tr("Remarks ({count})").format(count=len(remarks)))
        if timing_warnings(remarks):
            styled(self, tone="caution").setIcon(icon(*WARNING_ICON))
        else:
            styled(self, tone="").setIcon(icon(*REMARK_ICON))
        self.setVisible(bool(remarks))

    def _fill(self) -> None:
        """The list is built each time, so that it has the present theme and text size."""
        self._popup.clear()
        content = boxed(column(*map(self._entry, self._remarks), None, spacing=14), margin=10)
        area = styled(scrolled(content), role="popup")
        holder = QWidgetAction(self._popup)
        holder.setDefaultWidget(area)
        self._popup.addAction(holder)
        area.ensurePolished()
        area.setFixedSize(px(WIDTH_PX), min(content.heightForWidth(px(WIDTH_PX)), px(MAX_HEIGHT_PX)))

    def _entry(self, remark: Message) -> QBoxLayout:
        text = label(translated(remark), wrap=True)
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        text.setMinimumWidth(1)  # a long name from a file must not widen the list
        sign = IconLabel(px(18))
        lines: list[QWidget] = [text]
        if isinstance(remark, TimingWarning):
            sign.set_icon(icon(*WARNING_ICON))
            lines += self._times(remark.ranges)
        else:
            sign.set_icon(icon(*REMARK_ICON))
        entry = row(sign, (column(*lines, spacing=3), 1))
        entry.setAlignment(sign, Qt.AlignmentFlag.AlignTop)
        return entry

    def _times(self, ranges: Sequence[TimeRange]) -> list[QLabel]:
        if not ranges:
            return [label(self.tr("The times of the whole recording need caution."), "hint", wrap=True)]
        links = []
        for times in ranges[:MAX_LINKS]:
            text = range_text(times).replace("–", "–\N{WORD JOINER}")
            links.append(f'<a href="{times.start_s}" style="color: {COLOURS.accent}">{text}</a>')
        if len(ranges) > MAX_LINKS:
            more = self.tr("… and {count} more.").format(count=len(ranges) - MAX_LINKS)
            links.append(more.replace(" ", "&nbsp;"))
        listed = QLabel("&nbsp;&nbsp; ".join(links), textFormat=Qt.TextFormat.RichText, wordWrap=True)
        listed.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        listed.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        listed.linkActivated.connect(self._go_to)
        return [label(self.tr("These times need caution. Click one to go there."), "hint", wrap=True), listed]

    def _go_to(self, start_s: str) -> None:
        self._popup.close()
        self.time_chosen.emit(float(start_s))
