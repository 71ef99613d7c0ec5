"""Writes the HTML of the interactive page: the curves, and under them the summaries, specs, schematics and netlists.

The page names no other file, and its policy forbids the browser to fetch any. A scene is the panels of curves that a
figure shows. A family is the results of one netlist's .step cards, one for each step.
"""

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from itertools import groupby

import orjson
from matplotlib.figure import Figure

from netsim.analysis.result import Result
from netsim.analysis.summaries.summary import summarise
from netsim.analysis.verdict_table import FAMILY_HEADINGS, SPEC_HEADINGS, family_rows, spec_row
from netsim.analysis.verdicts import check_spec
from netsim.errors import NetsimError, capture_warnings
from netsim.markup import escaped, preformatted, table
from netsim.plot.families import sample_of
from netsim.plot.page.data import data_of
from netsim.plot.scene import Scene
from netsim.plot.schematic.drawing import draw_schematic
from netsim.units import step_label

_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_MOST_NETLIST_CHARACTERS = 200_000  # a longer netlist is cut short, to keep the page small


def page_of(figure: Figure) -> str:
    """Return the HTML page for `-o FILE.html`: interactive for a figure of curves, or just an image for a schematic."""
    scene: Scene | None = getattr(figure, "scene", None)  # a figure of curves keeps the scene that it shows
    if scene is None:
        return _page("Schematic", _image(figure))
    from plotly.offline import get_plotlyjs  # Plotly's whole script goes into the page, which then works offline

    # With no "<" in the data, a user's text cannot end the script element that holds it.
    data = orjson.dumps(data_of(scene), option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")
    body = [
        f"<h1>{escaped(scene.title)}</h1>",
        # page.js fills in these three, from the data in the element "scene".
        '<div id="cursor"></div><div id="panels"></div><p id="help"></p>',
        "<noscript><p>The curves need JavaScript.</p></noscript>",
        preformatted("\n".join(scene.notes)) if scene.notes else "",
        *_sections(scene),
        f'<script type="application/json" id="scene">{data}</script>',
        f"<script>{get_plotlyjs()}</script>",
        f"<script>{_own_file('page.js')}</script>",
    ]
    return _page(scene.title or "netsim", "\n".join(body))


def _own_file(name: str) -> str:
    """Return the text of page.js or page.css, which are installed beside this module and copied into every page."""
    return (files("netsim.plot.page") / name).read_text(encoding="utf-8")


def _page(title: str, body: str) -> str:
    """Return a whole HTML document with this title, which is plain text, and this body, which is HTML."""
    head = [
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',  # an empty icon, so that the browser does not ask for one
        f"<title>{escaped(title)}</title>",
        f"<style>{_own_file('page.css')}</style>",
    ]
    return "\n".join(["<!doctype html>", '<html lang="en"><head>', *head, "</head><body>", body, "</body></html>\n"])


def _sections(scene: Scene) -> Iterator[str]:
    """Yield the HTML of the sections under the curves: summary, specs, schematic and netlist. Empty ones are left out.

    If there are many results, such as a netlist's steps, only a sample of them gets a summary. The specs are still
    checked on every result, but each netlist then gets just one table, with the worst step for each spec.
    """
    results = scene.results
    sample = sample_of(results)
    is_labelled = len(results) > 1  # whether each result's part of a section is headed by its name
    is_sampled = len(sample) < len(results)
    # All the steps of a netlist have the same text, which is shown only once, for the first step. The dictionary is
    # keyed by that text, and is filled backwards so that the first step is the one that stays.
    first_result_by_netlist = {result.presentation.netlist(): result for result in reversed(results)}
    circuits = list(reversed(first_result_by_netlist.values()))  # one result for each netlist, in forward order again

    summaries = _blocks(_summary, sample, is_labelled)
    if summaries and is_sampled:
        summaries = f"<p>Only {len(sample)} of {len(results):,} are shown.</p>{summaries}"
    contents = {
        "Summary": summaries,
        "Specs": "".join(_specs_of_families(results)) if is_sampled else _blocks(_specs, sample, is_labelled),
        "Schematic": _blocks(_schematic, circuits, is_labelled),
        "Netlist": _blocks(_netlist, circuits, is_labelled),
    }
    for heading, content in contents.items():
        if content:
            yield f"<section><h2>{heading}</h2>{content}</section>"


def _blocks(render: Callable[[Result], str], results: Sequence[Result], is_labelled: bool) -> str:
    """Return the content of one section: the HTML that `render` gives for each result, under its name if `is_labelled`.

    Where rendering fails, the reason is shown instead, so that the rest of the page is not lost. Warnings are dropped.
    """
    blocks = []
    for result in results:
        try:
            with capture_warnings():
                content = render(result)
        except NetsimError as error:
            content = f"<p>Not shown: {escaped(error.messages[0].text)}.</p>"
        if not content:
            continue
        if is_labelled:
            name = f"{result.name} {step_label(result.step)}"
            blocks.append(f"<h3>{escaped(name)}</h3>")
        blocks.append(f'<div class="wide">{content}</div>')
    return "".join(blocks)


def _summary(result: Result) -> str:
    """Return the HTML of the result's summary, such as a filter's band and loss, or "" if it has none."""
    summary = summarise(result)
    return preformatted(str(summary)) if summary else ""


def _specs(result: Result) -> str:
    """Check the result's specs, and return an HTML table of the verdicts, or "" if it has no specs."""
    specs = result.presentation.specs()
    return table(SPEC_HEADINGS, [spec_row(spec, check_spec(spec, result)) for spec in specs]) if specs else ""


def _specs_of_families(results: Sequence[Result]) -> Iterator[str]:
    """Yield, for each netlist, an HTML table with the worst step for each spec, and any warnings from checking them.

    This is used where a netlist's .step cards give too many steps for each to have a table of its own.
    """
    # The steps of one netlist follow each other, and have the same name and the same netlist text.
    families = groupby(results, key=lambda result: (result.name, result.presentation.netlist()))
    for (name, _netlist_text), steps in families:
        with capture_warnings() as warnings:
            rows = family_rows(list(steps))
        if rows or warnings:
            yield f'<h3>{escaped(name)}</h3><div class="wide">{table(FAMILY_HEADINGS, rows)}</div>'
            yield from (f"<p>Warning: {escaped(text)}.</p>" for text in sorted(warnings))


def _schematic(result: Result) -> str:
    """Return the HTML of the schematic of the result's circuit, or "" if no circuit is behind it."""
    outline = result.presentation.outline()  # the circuit's devices and their nodes
    if not outline:
        return ""
    return _image(draw_schematic(outline._replace(title="")))  # the page has its own headings


def _netlist(result: Result) -> str:
    """Return the HTML of the result's netlist, cut short if it is very long, or "" if it has none."""
    text = result.presentation.netlist()
    if not text:
        return ""
    html = preformatted(text[:_MOST_NETLIST_CHARACTERS])
    left_out = len(text) - _MOST_NETLIST_CHARACTERS
    if left_out > 0:
        html += f"<p>{left_out:,} more characters follow.</p>"
    return html


def _image(figure: Figure) -> str:
    """Return an <img> element that holds the figure itself as SVG. It has no date, so that the page is repeatable."""
    stream = io.BytesIO()
    figure.savefig(stream, format="svg", metadata={"Date": None})
    return f'<img alt="Schematic" src="data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}">'
