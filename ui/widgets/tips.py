"""Saying what controls are for."""

from PySide6.QtWidgets import QWidget


def explain(*tips: tuple[QWidget, str]) -> None:
    """A screen reader gives the tooltip as the control's description."""
    for control, tip in tips:
        control.setToolTip(tip)
