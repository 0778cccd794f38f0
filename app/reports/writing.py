"""A document as one file: HTML that needs no other, or PDF."""

import base64
from collections import Counter
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from acquisition.messages import Message, UserError, explained
from app.reports.document import Block, Chart, Document, Table, rendered
from app.storage.files import replacing
from app.storage.text import storable
from processing.arrays import Progress, ignore_progress

SUFFIXES = (".html", ".htm", ".pdf")
Labelled = list[tuple[str, str, Block]]  # its kind, and "Table 3." or the like


def check_report_name(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise UserError("{path}: the name of a report must end in .html or .pdf.", path=path)


def write_report(path: Path, document: Document, progress: Progress = ignore_progress) -> None:
    check_report_name(path)
    charts = [block for block in document.blocks if isinstance(block, Chart)]

    def picture(chart: Chart, kind: str) -> bytes:
        progress(charts.index(chart) / len(charts))
        return rendered(chart, kind)

    if path.suffix.lower() == ".pdf":
        from app.reports.pdf import as_pdf

        content = as_pdf(document, _labelled(document), picture)
    else:
        content = _as_html(document, picture)
    with explained(path, writing=True), replacing(path) as temporary:
        temporary.write_bytes(content)


def _labelled(document: Document) -> Labelled:
    counts, templates = Counter[type](), {Table: "Table {number}.", Chart: "Figure {number}."}
    labelled = []
    for block in document.blocks:
        counts[kind := type(block)] += 1
        labelled.append((kind.__name__, str(Message(templates.get(kind, ""), number=counts[kind])), block))
    return labelled


def _as_html(document: Document, picture: Callable[[Chart, str], bytes]) -> bytes:
    import jinja2

    def address(chart: Chart) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(picture(chart, "svg")).decode()

    source = (files("resources") / "report.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True)
    return storable(template.render(document=document, blocks=_labelled(document), picture=address)).encode()
