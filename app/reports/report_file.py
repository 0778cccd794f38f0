"""A document as one file: HTML that needs no other, or PDF."""

import base64
import math
from collections.abc import Callable, Iterable, Iterator
from importlib.resources import files
from itertools import accumulate, count
from pathlib import Path

from acquisition.file_errors import os_errors_about
from app.common.files import atomic_write, storable_text
from app.common.fonts import HAN, chinese_font, font_advice
from app.common.i18n import Language, current_language, tr, translated_value, using_language
from app.reports.chart_image import render_chart
from app.reports.document import Block, Chart, Document, Heading, Labelled, Paragraph, Table, text_width
from processing.arrays import Progress, ignore_progress
from processing.messages import Message, UserError, join_sentences

SUFFIXES = (".html", ".htm", ".pdf")
PAGE_LETTERS = 135  # of a table's type, across a page


def check_report_name(path: Path) -> None:
    """Refuse a name that ends in no format of reports."""
    if path.suffix.lower() not in SUFFIXES:
        raise UserError("{path}: the name of a report must end in .html or .pdf.", path=path)


def write_report(path: Path, document: Document, progress: Progress = ignore_progress) -> None:
    """Write it in the current language, and in the format that the name ends in."""
    check_report_name(path)
    title, subtitle, blocks = document.title, translated_value(document.subtitle), list(_laid_out(document.blocks))
    charts = [block for _, block in blocks if isinstance(block, Chart)]

    def picture(chart: Chart, kind: str) -> bytes:
        progress(charts.index(chart) / len(charts))
        if kind == "svg" or chinese_font():
            return render_chart(chart, kind)
        with using_language(Language.ENGLISH):  # Chinese would be drawn as boxes
            return render_chart(chart, kind)

    if current_language() is not Language.ENGLISH:
        subtitle = translated_value(join_sentences([subtitle, Message("The translation is model-made.")]))
    if path.suffix.lower() == ".pdf":
        from app.reports.pdf import as_pdf

        content = as_pdf(title, subtitle, _font_caution(title + subtitle, blocks) + blocks, picture)
    else:
        content = _as_html(title, subtitle, blocks, picture)
    with os_errors_about(path, writing=True), atomic_write(path) as temporary:
        temporary.write_bytes(content)


def _font_caution(titles: str, blocks: list[Labelled]) -> list[Labelled]:
    """For a PDF that holds Chinese but no font for it. It is in English too, which every viewer can show."""
    texts = [block.caption if isinstance(block, Chart) else block for _, block in blocks]
    if not HAN.search(f"{titles} {texts}") or chinese_font(embeddable=True):
        return []
    caution = Message(
        "{problem} Until then, Chinese in a PDF report shows only if the viewer has a font for it, and plots may show "
        "English or boxes in its place. A report as a web page is not affected.",
        problem=font_advice(),
    )
    return [("", Paragraph([text], is_caution=True)) for text in dict.fromkeys([caution, translated_value(caution)])]


def _laid_out(blocks: Iterable[Block]) -> Iterator[Labelled]:
    """Each in the reader's language, with its number, and no wider than a page."""
    tables, charts = count(1), count(1)
    for block in blocks:
        match block:
            case Heading(text):
                yield "", Heading(translated_value(text))
            case Paragraph(sentences, is_caution):
                yield "", Paragraph([translated_value(join_sentences(sentences))], is_caution)
            case Chart(caption):
                yield tr("Figure {number}.", number=next(charts)), block._replace(caption=translated_value(caption))
            case Table(caption, header, rows):
                number, lines = next(tables), [list(map(translated_value, line)) for line in (header, *rows)]
                parts = _column_groups(lines, block.text_columns)
                for part in parts:
                    first, *others = ([line[k] for k in part] for line in lines)
                    label = tr("Table {number}." if part is parts[0] else "Table {number}, continued.", number=number)
                    notes = list(map(translated_value, block.notes)) if part is parts[-1] else []
                    yield (
                        label,
                        block._replace(caption=translated_value(caption), header=first, rows=others, notes=notes),
                    )


def _column_groups(lines: list[list[str]], text_columns: int) -> list[list[int]]:
    """The columns of each part of a table. All parts repeat the columns of text, and are about as wide."""
    widths = [
        2 + max(map(text_width, [*heading.split(), *cells]), default=0) for heading, *cells in zip(*lines, strict=True)
    ]
    ends = list(accumulate(widths[text_columns:]))
    room = PAGE_LETTERS - min(sum(widths[:text_columns]), PAGE_LETTERS // 4)
    parts = [list(range(text_columns)) for _ in range(math.ceil(max(ends, default=1) / room))]
    for column, end in enumerate(ends, text_columns):
        parts[int((end - widths[column] / 2) * len(parts) / ends[-1])].append(column)
    return parts


def _as_html(title: str, subtitle: str, blocks: list[Labelled], picture: Callable[[Chart, str], bytes]) -> bytes:
    import jinja2

    def address(chart: Chart) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(picture(chart, "svg")).decode()

    source = (files("resources") / "report.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    kinds = [(type(block).__name__, label, block) for label, block in blocks]
    page = template.render(language=current_language(), title=title, subtitle=subtitle, blocks=kinds, picture=address)
    return storable_text(page).encode()
