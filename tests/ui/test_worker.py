import threading

from PySide6.QtWidgets import QWidget
from shiboken6 import delete

from ui.widgets.worker import Worker


def test_a_job_that_outlives_its_widget_ends_quietly(qtbot):
    widgets, may_end, results = [QWidget(), QWidget()], threading.Event(), []
    gone, kept = (Worker(widget, results.append) for widget in widgets)
    gone.run(may_end.wait, lambda _: results.append("gone"))
    delete(widgets[0])
    may_end.set()
    for thread in threading.enumerate():
        if thread.name == "worker":
            thread.join()
    kept.run(lambda: "kept", results.append)
    qtbot.waitUntil(lambda: not kept.busy)
    assert results == ["kept"]
