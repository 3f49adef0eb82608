"""A report as an HTML page, or as LaTeX with its figures."""

import base64
import re
import textwrap
from pathlib import Path

from matplotlib.figure import Figure

from dynmaps._disk import replacing, write_text
from dynmaps.documents.blocks import (
    Picture,
)
from dynmaps.documents.html import html_fragment, html_page
from dynmaps.documents.latex import latex_document, latex_fragment
from dynmaps.errors import survived
from dynmaps.figures.plotting import figure_bytes, plot
from dynmaps.report.exhibits import Report
from dynmaps.report.gallery import file_stem
from dynmaps.report.paper import paper_blocks

_SCREEN_DPI = 150


def report_html(report: Report, page: bool = False) -> str:
    """Return the report with its figures inside, as a whole page or as part of one."""

    def source(picture: Picture, panel: int) -> str:
        with survived() as faults:
            data = figure_bytes(plot(**picture.panels[panel]), _SCREEN_DPI)
        if faults:
            data = figure_bytes(_notice(faults[0]), _SCREEN_DPI)
        return f"data:image/png;base64,{base64.b64encode(data).decode()}"

    blocks = paper_blocks(report)
    body = html_fragment(blocks, source)
    return html_page(_title(report), blocks, body) if page else body


def write_report(report: Report, path: Path) -> None:
    """Write an .html file, or a .tex file with a folder of PDF figures beside it."""
    if path.suffix.lower() == ".html":
        write_text(path, report_html(report, page=True))
        return
    # TeX is particular about the names of files.
    folder = re.sub(r"[^A-Za-z0-9-]+", "_", path.stem) + "_figures"

    def file(picture: Picture, panel: int) -> str:
        name = f"{folder}/{file_stem(picture, panel)}.pdf"
        with survived() as faults:
            plot(**picture.panels[panel], path=path.parent / name)
        if faults:
            with replacing(path.parent / name) as scratch:
                _notice(faults[0]).savefig(scratch, format="pdf")
        return name

    body = latex_fragment(paper_blocks(report), file)
    write_text(path, latex_document(_title(report), body))


def _notice(fault: str) -> Figure:
    """Return what stands in for a figure that could not be drawn."""
    figure, words = Figure(figsize=(6, 1)), textwrap.fill(f"Not drawn: {fault}", 70)
    figure.text(0.5, 0.5, words, ha="center", va="center", parse_math=False)
    return figure


def _title(report: Report) -> str:
    return str(report.attrs["title"] or report.attrs["model"])
