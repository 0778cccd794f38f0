"""A document on A4 pages."""

import html
import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import cm
from reportlab.pdfbase import cidfonts, pdfmetrics, ttfonts

from app.common.files import storable_text
from app.common.fonts import HAN, chinese_font
from app.reports.document import PAGE_CM, Block, Chart, Heading, Labelled, Paragraph, Table

PLAIN, BOLD = "DejaVuSans", "DejaVuSans-Bold"
VIEWER_CHINESE = "STSong-Light"  # a standard font of PDF, which the viewer supplies
INK, MUTED, ACCENT, STRIPE, CAUTION = "#14212b", "#4f5f6b", "#0b6e66", "#f3f5f7", "#fff2d4"
CELL_PT, PADDING_PT = 6.8, 3
MAX_CELL_LENGTH = 600
MAX_STRETCH = 2.2  # or a figure lies too far from its name
SHORT_ROWS = 26  # a table of no more is never split over pages
OPENING, CLOSING = "（“《【", "，。、；：？！）”》】…\N{FULLWIDTH TILDE}"
# What stays on one line: a Latin word or a Chinese character, with the marks around it.
UNBROKEN = re.compile(rf"[{OPENING}]*(?:(?:(?!{HAN.pattern})[^ {OPENING}])+|.)[{CLOSING}]* ?")
BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(?:Hz|ms|s|min)(?![a-z]))")


def as_pdf(title: str, subtitle: str, blocks: Sequence[Labelled], picture: Callable[[Chart, str], bytes]) -> bytes:
    _load_fonts()
    story = [_text(title, 18, BOLD), _text(subtitle, textColor=MUTED, spaceAfter=8)]
    heading: list[Any] = []
    for label, block in blocks:
        parts = list(_flowables(label, block, picture))
        if isinstance(block, Heading):
            heading = parts
        elif isinstance(block, Table) and len(block.rows) > SHORT_ROWS:
            story, heading = [*story, platypus.CondPageBreak(6 * cm), *heading, *parts], []
        else:
            story, heading = [*story, platypus.KeepTogether(heading + parts)], []
    margin = (A4[0] - PAGE_CM * cm) / 2 - 6  # a frame has 6 pt of padding
    pages = platypus.SimpleDocTemplate(
        file := io.BytesIO(),
        pagesize=A4,
        leftMargin=margin,
        rightMargin=margin,
        topMargin=1.8 * cm,
        bottomMargin=1.8 * cm,
    )
    pages.title, pages.author = storable_text(title), "Fieldbeat"
    pages.build(story, onFirstPage=_number_page, onLaterPages=_number_page)
    return file.getvalue()


@cache
def _load_fonts() -> None:
    for name in (PLAIN, BOLD):
        pdfmetrics.registerFont(ttfonts.TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    pdfmetrics.registerFont(cidfonts.UnicodeCIDFont(VIEWER_CHINESE))


def _chinese() -> str:
    """The name of the Chinese font. If it is an installed one, the characters that are used are embedded."""
    if not (path := chinese_font(embeddable=True)):
        return VIEWER_CHINESE
    if path.stem not in pdfmetrics.getRegisteredFontNames():
        pdfmetrics.registerFont(ttfonts.TTFont(path.stem, path))
    return path.stem


def _number_page(canvas: Any, pages: Any) -> None:
    canvas.setFont(PLAIN, 7)
    canvas.drawCentredString(A4[0] / 2, cm, str(pages.page))


def _text(
    text: str, size_pt: float = 9, font: str = PLAIN, label: str = "", room_pt: float = PAGE_CM * cm, **style: Any
) -> Any:
    lines = [BEFORE_UNIT.sub("\xa0", " ".join(storable_text(text).split()))]
    if HAN.search(label):  # Chinese has no bold type to set it off
        label += "\xa0\xa0"
    if HAN.search(label + text):
        room_pt -= style.get("leftIndent", 0) + style.get("rightIndent", 0)
        lines = _chinese_lines(lines[0], font, room_pt / size_pt, _ems(f"{label} ", BOLD) if label else 0)
    markup = "<br/>".join(html.escape(line, quote=False) for line in lines)
    markup = f'<font name="{BOLD}">{label}</font> {markup}' if label else markup
    markup = HAN.sub(lambda han: f'<font name="{_chinese()}">{han[0]}</font>', markup)
    look = ParagraphStyle("", fontName=font, fontSize=size_pt, leading=1.4 * size_pt, **{"textColor": INK} | style)
    return platypus.Paragraph(markup, look)


def _chinese_lines(text: str, font: str, room_ems: float, used_ems: float) -> list[str]:
    """ReportLab's own breaking would end a line with an opening bracket, or begin one with a comma."""
    lines = [""]
    for piece in UNBROKEN.findall(text):
        if lines[-1] and used_ems + _ems(piece.rstrip(), font) > room_ems:
            lines.append("")
            used_ems = 0
        lines[-1] += piece
        used_ems += _ems(piece, font)
    return [line.rstrip() for line in lines]


def _ems(text: str, font: str) -> float:
    """Its width in type of size 1. A Chinese character is as wide as a dash."""
    return float(pdfmetrics.stringWidth(HAN.sub(lambda han: "—" * len(han[0]), text), font, 1))


def _flowables(label: str, block: Block, picture: Callable[[Chart, str], bytes]) -> Iterator[Any]:
    match block:
        case Heading(text):
            yield _text(text, 12.5, BOLD, spaceBefore=14)
            yield platypus.HRFlowable(width="100%", color=ACCENT, spaceAfter=6)
        case Paragraph(sentences, is_caution):
            wash: dict[str, Any] = (
                {"backColor": CAUTION, "borderPadding": 4, "leftIndent": 4, "rightIndent": 4} if is_caution else {}
            )
            yield _text(" ".join(sentences), spaceBefore=4, spaceAfter=9, **wash)
        case Chart(caption, height_cm, _):
            yield platypus.Image(io.BytesIO(picture(block, "png")), PAGE_CM * cm, height_cm * cm)
            yield _text(caption, 8, label=label, spaceBefore=3, spaceAfter=12)
        case Table():
            yield _text(block.caption, 8, label=label, spaceBefore=4, spaceAfter=4)
            yield _table(block)
            yield from (_text(note, 7, textColor=MUTED, spaceBefore=2) for note in block.notes)
            yield platypus.Spacer(1, 10)


def _table(table: Table) -> Any:
    lines = [[cell[:MAX_CELL_LENGTH] for cell in row] for row in (table.header, *table.rows)]
    fonts = [BOLD, *(BOLD if k in table.bold_rows else PLAIN for k in range(len(table.rows)))]
    widths = [_width(column, fonts) for column in zip(*lines, strict=True)]
    unwrapped = [max(width, _padded(_ems(title, BOLD))) for width, title in zip(widths, lines[0], strict=True)]
    if sum(unwrapped) <= PAGE_CM * cm:
        widths = unwrapped
    widest = max(range(table.text_columns), key=widths.__getitem__)
    # Words may wrap; figures may not, so then the type shrinks.
    widths[widest] = max(min(widths[widest], 90), min(widths[widest], PAGE_CM * cm - sum(widths) + widths[widest]))
    stretch = min(PAGE_CM * cm / sum(widths), MAX_STRETCH)
    size_pt, padding_pt = CELL_PT * min(1, stretch), PADDING_PT * min(1, stretch)
    rooms_pt = [width * stretch - 2 * padding_pt for width in widths]
    cells = [
        [
            _text(cell, size_pt, font, room_pt=rooms_pt[k], alignment=0 if k < table.text_columns else 2)
            for k, cell in enumerate(row)
        ]
        for row, font in zip(lines, fonts, strict=True)
    ]
    if not any(table.header):
        cells[0] = [platypus.Spacer(0, 0)] * len(widths)
    everything = (0, 0), (-1, -1)
    style = [
        *((f"{side}PADDING", *everything, padding_pt) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everything, 1.5) for side in ("TOP", "BOTTOM")),
        ("VALIGN", (0, 1), (-1, -1), "TOP"),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), ["white", STRIPE]),
        ("LINEABOVE", (0, 0), (-1, 0), 0.8, INK),
        ("LINEBELOW", (0, 0), (-1, 0), 0.4, INK if any(table.header) else "white"),
        ("LINEBELOW", (0, -1), (-1, -1), 0.8, INK),
    ]
    return platypus.Table(cells, [width * stretch for width in widths], repeatRows=1, hAlign="LEFT", style=style)


def _width(column: Sequence[str], fonts: Sequence[str]) -> float:
    """A heading may wrap between its words."""
    pieces = [(word, BOLD) for word in BEFORE_UNIT.sub("\xa0", column[0]).split(" ")] + list(
        zip(column[1:], fonts[1:], strict=True)
    )
    return _padded(max(_ems(text, font) for text, font in pieces))


def _padded(ems: float) -> float:
    return min(ems * CELL_PT, 240) + 2 * PADDING_PT + 1.5
