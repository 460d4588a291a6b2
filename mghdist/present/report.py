"""A result as one web page that needs no network. `report_pages.py` has what each command says."""

from __future__ import annotations

import base64
import hashlib
import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.core.display import printable
from mghdist.errors import some
from mghdist.formats.table import Table
from mghdist.present.terminal import column_of

if TYPE_CHECKING:
    from mghdist.present.canvas import Draw

MOST_ROWS = 20_000  # a few megabytes, which can be mailed, and sorted at once
_SVG: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "mghdist", "text.parse_math": False}


class Shortlist:
    """The rows that matter most, of a table that may come in parts and never be held whole.

    `rank` gives each row a number, of which the lowest come first. `order` says so in words.
    """

    def __init__(self, rank: Callable[[Table], NDArray[Any]], order: str) -> None:
        self._rank, self.order = rank, order
        self._kept: list[Table] = []
        self.total = self.unranked = 0

    def add(self, part: Table) -> Table:
        """Gives the part back, to be passed on."""
        self.total += len(part)
        self.unranked += int(np.isnan(self._rank(part)).sum())
        self._kept = [self._best(Table.joined([*self._kept, self._best(part)]))]
        return part

    def _best(self, table: Table) -> Table:
        rows = np.argsort(self._rank(table), kind="stable")[:MOST_ROWS]
        return Table({name: table[name][rows] for name in table.columns})

    @property
    def table(self) -> Table:
        return self._kept[0]


class Finding(NamedTuple):
    """Something that needs attention, and the samples that it is about."""

    text: str
    names: Sequence[str] = ()


class Plot(NamedTuple):
    caption: str
    draw: Draw | None  # with none, the caption says why


class Page(NamedTuple):
    title: str
    summary: str
    findings: Sequence[Finding]
    plots: Sequence[Plot]
    rows: Shortlist
    main: str  # the columns to show at first, as a terminal takes them
    guide: Mapping[str, str]  # what a column means, by its name


class Origin(NamedTuple):
    """How a result was made."""

    command: str
    version: str
    parameters: Mapping[str, Any]
    inputs: Sequence[Mapping[str, Any]]
    warnings: Sequence[str]


def as_html(page: Page, origin: Origin) -> bytes:
    import jinja2

    loader = jinja2.PackageLoader("mghdist.present", "report_template")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style, script = (loader.get_source(environment, x)[0] for x in ("page.css", "table.js"))
    table = page.rows.table
    html = environment.get_template("page.html").render(
        page=page,
        origin=origin,
        parameters={
            name: _in_words(value)
            for name, value in origin.parameters.items()
            if not (value is None or value is False or value in ([], {}))
        },
        plots=[(each.caption, each.draw and _image(each.draw)) for each in page.plots],
        columns=_columns(table, page.main),
        shown=len(table),
        guide={name: text for name, text in page.guide.items() if name in table},
        style=style,
        script=script,
        # Only our own style and script may run, and nothing may be fetched.
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; "
        f"script-src {_digest(script)}; base-uri 'none'; form-action 'none'",
    )
    return html.encode(errors="backslashreplace")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return some([f"{key}={_in_words(each)}".lstrip("=") for key, each in value.items()], 20)
    return some(list(map(_in_words, value)), 20) if isinstance(value, list) else str(value)


def _image(draw: Draw) -> str:
    """As the address of an image, in which a browser runs nothing."""
    import matplotlib

    from mghdist.present.canvas import figure_of

    svg = io.BytesIO()
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser has its own fonts
        metadata = dict.fromkeys(["Date", "Creator"])
        figure_of(draw).savefig(svg, format="svg", dpi=100, metadata=metadata)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _columns(table: Table, main: str) -> list[dict[str, Any]]:
    """Each with its cells as a terminal rounds them, and with the numbers to sort them by."""
    first = [name for name in main.replace("?", "").split() if name in table]
    ends = {name + end for name in table.columns for end in ("_low", "_high")}
    columns = []
    for name in dict.fromkeys([*first, *(x for x in table.columns if x not in ends)]):
        _, (_, *cells), is_text = column_of(table, name, with_interval=True)
        values = None
        if not is_text:
            numbers = np.nan_to_num(table[name], nan=math.nan).tolist()  # JSON has no infinity
            values = [None if math.isnan(each) else each for each in numbers]
            cells = [" ".join(each.replace("nan", "–").split()) for each in cells]
        columns.append(
            {
                "name": name,
                "main": name in first and (any(cells) or not cells),
                "cells": cells,
                "values": values,
            }
        )
    return columns
