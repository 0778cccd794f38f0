"""Tooltips."""

from PySide6.QtWidgets import QWidget


def set_tooltips(*tips: tuple[QWidget, str]) -> None:
    """Set the tooltip of each control. A screen reader reads it as the control's description."""
    for control, tip in tips:
        control.setToolTip(tip)
