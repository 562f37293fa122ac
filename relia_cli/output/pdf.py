"""A report as a PDF on A4, by ReportLab."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from html import escape
from typing import Any, BinaryIO

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.platypus import CondPageBreak, Image, LongTable, PageBreak, Paragraph, SimpleDocTemplate, Spacer, Table

from relia_cli.messages import Message
from relia_cli.output.document import Document, Section
from relia_cli.output.figures import INCHES, picture
from relia_cli.output.lettering import font_file, other_fonts, unreadable
from relia_cli.output.reader_tables import Verdict, Worded
from relia_cli.output.view import View
from relia_cli.report import Outcome
from relia_cli.wording import plural

_MARGIN = 16 * mm
_WIDTH = A4[0] - 2 * _MARGIN - 12
_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_GREY, _BLUE, _GREEN, _RED = "#56616b", "#00507d", "#00694d", "#b3261e"
_PADDING = 4
_WIDEST_WORDS = 170


@cache
def _register_fonts(*faces: str) -> None:
    for name in faces:
        pdfmetrics.registerFont(TTFont(name, font_file(name)))


@cache
def _font_for(letter: str) -> str | None:
    """Another of the machine's fonts, where ours lacks the letter. ReportLab takes only TrueType outlines."""
    for path in other_fonts(letter):
        with suppress(TTFError):
            if path not in pdfmetrics.getRegisteredFontNames():
                pdfmetrics.registerFont(TTFont(path, path))
            return path
    return None


def _with_other_fonts(markup: str) -> str:
    def in_its_font(letter: re.Match[str]) -> str:
        return f'<font name="{escape(font)}">{letter[0]}</font>' if (font := _font_for(letter[0])) else letter[0]

    return re.sub(r"[^\0-\u052f]", in_its_font, markup)


def _text(text: str, size: float = 8.5, font: str = _PLAIN, colour: str = "#1c2329", **style: Any) -> Any:
    return Paragraph(
        _with_other_fonts(escape(text, quote=False)),
        ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, textColor=colour, **style),
    )


def _heading(text: str, keep: bool = True) -> Any:
    return _text(text, 9.5, _BOLD, _BLUE, spaceBefore=8, spaceAfter=2, keepWithNext=keep)


def _panel(paragraphs: list[Any], fill: str, edge: str) -> Any:
    style = [("BACKGROUND", (0, 0), (-1, -1), fill), ("LINEBEFORE", (0, 0), (0, -1), 3, edge)]
    return Table([[one] for one in paragraphs], [_WIDTH], style=style, spaceBefore=6, splitInRow=1)


def _grid(table: Worded, ruled: bool) -> Any:
    """Numbers are never cut or wrapped: a wide table gets smaller type, and long words wrap."""
    rows = [table.headings, *table.rows] if any(table.headings) else table.rows
    longest = [max((row[at] for row in table.rows), key=len) for at in range(len(table.headings))]
    heads = [max(text.split(), key=len, default="") if ruled else text for text in table.headings]
    widths = [
        min(max(pdfmetrics.stringWidth(text, _BOLD, 8) for text in pair), _WIDEST_WORDS) + 2 * _PADDING + 3
        for pair in zip(longest, heads, strict=True)
    ]
    scale = min(1.0, _WIDTH / sum(widths))
    size = 8 * scale

    def cell(text: str, at: int, is_heading: bool) -> Any:
        if is_heading:
            return _text(text, size, colour=_GREY, alignment=0 if table.in_words[at] else 2)
        return (
            _text(text[:300], size, _BOLD if at == 1 and not ruled else _PLAIN)
            if len(text) > 28 or any(map(_font_for, text))
            else text
        )

    cells = [[cell(text, at, row is table.headings) for at, text in enumerate(row)] for row in rows]
    every = ((0, 0), (-1, -1))
    style: list[Any] = [("FONT", *every, _PLAIN, size), ("VALIGN", *every, "BOTTOM" if ruled else "TOP")]
    style += [(f"{side}PADDING", *every, 1.5) for side in ("TOP", "BOTTOM")]
    style += [(f"{side}PADDING", *every, _PADDING * scale) for side in ("LEFT", "RIGHT")]
    style += [("ALIGN", (at, 0), (at, -1), "RIGHT") for at, words in enumerate(table.in_words) if not words]
    style.append(("LINEBELOW", *every, 0.3, "#cfd6db") if ruled else ("FONT", (1, 0), (1, -1), _BOLD, size))
    return LongTable(cells, [width * scale for width in widths], style=style, repeatRows=int(ruled), hAlign="LEFT")


def _section(section: Section) -> Iterator[Any]:
    yield CondPageBreak(30 * mm)  # a long table may break, but not between its heading and its first rows
    yield _heading(section.title, keep=len(section.table.rows) < 15)
    yield _grid(section.table, ruled=True)
    if section.remark:
        yield _text(section.remark, 7, colour=_GREY)


def _story(document: Document) -> Iterator[Any]:
    yield _text(document.title, 18 if document.steps else 14, _BOLD)
    yield _text(document.subtitle, 8, colour=_GREY)
    yield from _body(document)
    if not document.steps:
        yield from [_heading("Method")] if document.method else []
        yield from _methods(document)
        yield _heading("Provenance")
        yield from _provenance(document)
        return
    for number, step in enumerate(document.steps, 1):
        yield PageBreak() if number == 1 else CondPageBreak(150 * mm if step.plots else 60 * mm)
        yield _text(f"{number}. {step.title}", 12.5, _BOLD, spaceBefore=14, spaceAfter=2)
        yield from _body(step)
    yield PageBreak()
    yield _text("Appendix: methods and provenance", 12.5, _BOLD, spaceBefore=14)
    for number, step in enumerate(document.steps, 1):
        yield from [_heading(f"{number}. {step.title}"), *_methods(step), *_provenance(step)]
    yield from [_heading("The study"), *_provenance(document)]


def _prose(text: str) -> Iterator[Any]:
    from relia_cli.output.prose import as_paragraphs

    _register_fonts(*(slanted := (f"{_PLAIN}-Oblique", f"{_BOLD}Oblique")))
    pdfmetrics.registerFontFamily(_PLAIN, _PLAIN, _BOLD, *slanted)
    for markup, depth, bullet in as_paragraphs(text):
        layout = {"spaceBefore": 2 if depth else 5, "leftIndent": 14 * depth, "bulletIndent": 14 * depth - 11}
        style = ParagraphStyle(
            "", fontName=_PLAIN, fontSize=9, leading=12.5, bulletFontName=_PLAIN, bulletFontSize=9, **layout
        )
        yield Paragraph(_with_other_fonts(markup), style, bulletText=bullet or None)


def _answers(steps: list[Document]) -> Any:
    def row(number: int, step: Document) -> list[Any]:
        answer = [_text(f"{number}. {step.title}", 9, _BOLD), _text(step.conclusion), *map(_verdict, step.verdicts)]
        if step.warnings:
            answer.append(_text(f"See {plural(len(step.warnings), 'warning')} in this step.", 8, colour=_GREY))
        return [answer, _text(step.status.upper(), 8, _BOLD, _GREEN if step.status == "met" else _RED, alignment=2)]

    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#cfd6db")]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), 5) for side in ("TOP", "BOTTOM")]
    return Table([row(*step) for step in enumerate(steps, 1)], [_WIDTH - 75, 75], style=style, spaceBefore=8)


def _verdict(verdict: Verdict) -> Any:
    return _text(verdict.words, 8.5, colour=_GREEN if verdict.holds else _RED, spaceBefore=3)


def _body(document: Document) -> Iterator[Any]:
    yield from _prose(document.text) if document.text else ()
    if document.conclusion:
        yield _panel([_text(document.conclusion, 9.5)], "#e8f1f8", "#0072b2")
    yield from map(_verdict, document.verdicts)
    if document.steps:
        yield _answers(document.steps)
    if document.warnings:
        yield _panel([_text(f"Warning. {warning}", 8) for warning in document.warnings], "#fdf3e3", "#e69f00")
    if document.facts.rows:
        yield Spacer(0, 5)
        yield _grid(document.facts, ruled=False)
    pictures = [
        Image(picture(plot, document.limits), _WIDTH * 0.9, _WIDTH * 0.9 * INCHES[1] / INCHES[0], mask=None)
        for plot in document.plots
    ]
    if document.overview:  # its picture first, since its table may run to many pages
        yield from pictures[:1]
        yield from _section(document.overview)
    for image in pictures[1 if document.overview else 0 :]:
        yield Spacer(0, 6)
        yield image
    for section in document.tables:
        yield from _section(section)


def _methods(document: Document) -> list[Any]:
    return [_text(text, 8, spaceAfter=2) for text in document.method]


def _provenance(document: Document) -> list[Any]:
    return [_text(f"{label}: {text}", 7, colour=_GREY) for label, text in document.provenance]


def write_pdf(report: Outcome, view: View, file: BinaryIO) -> list[Message]:
    _register_fonts(_PLAIN, _BOLD)
    rl_config.useA85 = 0  # spelling each picture in ASCII is slow, and makes the file larger
    document = Document.of(report, view)

    def page_number(canvas: Any, pdf: Any) -> None:
        canvas.setFont(_PLAIN, 7)
        canvas.drawRightString(A4[0] - _MARGIN, _MARGIN / 2, str(pdf.page))

    margins = {"leftMargin": _MARGIN, "rightMargin": _MARGIN, "topMargin": 12 * mm, "bottomMargin": 12 * mm}
    pdf = SimpleDocTemplate(
        file, pagesize=A4, title=document.title, author="", creator="relia", invariant=True, **margins
    )
    pdf.build(list(_story(document)), onLaterPages=page_number)
    return unreadable(repr(document), _font_for)
