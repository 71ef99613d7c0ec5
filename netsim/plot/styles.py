"""Chooses a colour, a line style and a legend label for each curve of a chart.

A curve's entry is what it is a measure of: db(S21) and phase(S21) both have the entry S21, and V(out) is one too. A
source is the network, or the step of a netlist, that a curve belongs to. With one source, the colour tells the entry.
With several, the colour tells the source and the dashes tell the entry.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from netsim.plot.chart import Panel, Trace, shortened

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# These entries have the same colour in every picture of one network: the first has COLOURS[0], and so on.
_OWN_COLOURS = ("S11", "S21", "S31", "S41", "S12", "S22")
_DASHES = ("-", "--", ":", "-.")
_MOST_NAMED = 5  # a legend names so many curves of graded colours, and the reader can tell the rest by their shade
_LONGEST_SOURCE_NAME = 32  # characters, so that the legend leaves room for its panel
_BRIGHTEST = 0.9  # of the colour map, whose yellow end is hard to see on white
_LONGEST_LEGEND = 12  # as many lines fit beside a panel


class Style(NamedTuple):
    """How one curve is drawn."""

    colour: Any  # anything that matplotlib takes
    dashes: str  # matplotlib's line style; empty for dots with no line
    label: str | None  # None if the legend leaves the curve out


def _colour(index: int, count: int) -> Any:
    """Return the colour of curve number `index` of `count`.

    While there are enough COLOURS, each curve gets one of them. Otherwise all the curves get shades along a colour map.
    """
    if count <= len(COLOURS):
        return COLOURS[index]
    from matplotlib import colormaps  # slow to load, and a plot in the terminal does without it

    return colormaps["viridis"](_BRIGHTEST * index / (count - 1))


def _is_named(index: int, count: int) -> bool:
    """Return whether the legend names curve number `index` of `count`.

    It names every curve that has a distinct colour. Of many curves in graded shades it names a few, evenly spaced from
    the first to the last, and the reader can tell the others by their shade.
    """
    if count <= len(COLOURS):
        return True
    last_index = count - 1
    interval_count = _MOST_NAMED - 1
    return index in {round(k * last_index / interval_count) for k in range(_MOST_NAMED)}


def entry_of(trace: Trace) -> str:
    """Return what the trace measures, such as "S21" for db(S21) or phase(S21). Colours and dashes are chosen by this.

    An entry of S gets its standard name, however the user spelt it.
    """
    entry = trace.quantity.entry  # the entry of a matrix such as S or Z, or None for a voltage or a formula
    return str(entry) if entry and entry.quantity == "s" else trace.quantity.name


def colour_numbers(entries: Sequence[str]) -> dict[str, int]:
    """Return the index of a colour for each name of something measured, such as "S21" or "V(out)".

    S11, S21 and the like have fixed colours, so that they look the same in every picture. The rest take the free ones.
    """
    reserved = {entry: number for number, entry in enumerate(_OWN_COLOURS) if entry in entries}
    free = (number for number in itertools.count() if number not in reserved.values())
    return {entry: reserved[entry] if entry in reserved else next(free) for entry in dict.fromkeys(entries)}


def styles_of(panel: Panel, panels: Sequence[Panel], source_count: int) -> list[Style]:
    """Return a style for each of the panel's traces, chosen so that it means the same in all the chart's `panels`."""
    if source_count > 1:
        return _coloured_by_source(panel, panels, source_count)
    return _coloured_by_entry(panel, panels)


def _coloured_by_entry(panel: Panel, panels: Sequence[Panel]) -> list[Style]:
    """Return the styles of a panel's curves in a chart of one network.

    The colour tells the entry, which is what is measured, such as S21. It is the same in all the `panels` if there are
    enough colours. Two measures of one entry in a panel, such as re(S21) and im(S21), differ in their dashes.
    """
    entries = list(dict.fromkeys(entry_of(trace) for other in panels for trace in other.traces))
    if len(entries) > len(COLOURS):  # there are too few colours for the whole chart, so each panel starts afresh
        entries = list(dict.fromkeys(map(entry_of, panel.traces)))
    has_enough_colours = len(entries) <= len(COLOURS)
    numbers = colour_numbers(entries)
    styles = []
    for trace, (entry, earlier_measures) in zip(panel.traces, _curve_keys(panel), strict=True):
        dashes = _DASHES[earlier_measures % len(_DASHES)]
        if has_enough_colours:
            styles.append(Style(COLOURS[numbers[entry]], dashes, trace.name))
            continue
        # Even this panel has too many entries, so they get graded colours. S21 keeps its own, to stand out.
        index = entries.index(entry)
        colour = COLOURS[_OWN_COLOURS.index("S21")] if entry == "S21" else _colour(index, len(entries))
        # Matrix entries come in order (S11, S21, S31, …), so the legend names only a few, and the shades tell the rest.
        # Voltages and formulas have no such order, so each is named if the legend has room.
        is_matrix_entry = bool(trace.quantity.entry)
        needs_name = not is_matrix_entry and len(entries) <= _LONGEST_LEGEND
        is_named = entry == "S21" or needs_name or _is_named(index, len(entries))
        styles.append(Style(colour, dashes, trace.name if is_named else None))
    return styles


def _curve_keys(panel: Panel) -> list[tuple[str, int]]:
    """Return a key for each of the panel's traces, by which its dashes are chosen.

    The key is the trace's entry, such as "S21", and the number of different measures of that entry that come earlier in
    the panel. So re(S21), im(S21) and re(S11) get ("S21", 0), ("S21", 1) and ("S11", 0). The same measure of another
    network gets the same key.
    """
    entry_by_quantity = {trace.quantity: entry_of(trace) for trace in panel.traces}  # each quantity once
    earlier_entries: list[str] = []
    keys = {}
    for quantity, entry in entry_by_quantity.items():
        keys[quantity] = entry, earlier_entries.count(entry)
        earlier_entries.append(entry)
    return [keys[trace.quantity] for trace in panel.traces]


def _coloured_by_source(panel: Panel, panels: Sequence[Panel], source_count: int) -> list[Style]:
    """Return the styles for an overlay: a colour for each source, and dashes for each entry, with S21 solid.

    A source is a network or one step of a netlist, and an entry is what is measured, such as S21.
    """
    # A key tells apart the measures in a panel: re(S21) and im(S21) have the keys ("S21", 0) and ("S21", 1).
    # Each key gets the same dashes in every panel.
    distinct_keys = dict.fromkeys(key for other in panels for key in _curve_keys(other))
    keys = sorted(distinct_keys, key=lambda key: key[0] != "S21")  # S21 sorts first, and so gets the solid line
    has_one_measure_per_panel = all(len(set(_curve_keys(other))) == 1 for other in panels)
    styles = []
    for trace, key in zip(panel.traces, _curve_keys(panel), strict=True):
        source = trace.source
        if not has_one_measure_per_panel:
            dash_number = keys.index(key)
        elif source_count <= len(_DASHES):
            # The dashes are not needed for measures, so each source gets its own. Curves that coincide then all show.
            dash_number = source.number
        else:
            dash_number = 0  # solid
        name = shortened(source.label or f"network {source.number + 1}", _LONGEST_SOURCE_NAME)
        label = f"{trace.name}  {name}" if _is_named(source.number, source_count) else None
        styles.append(Style(_colour(source.number, source_count), _DASHES[dash_number % len(_DASHES)], label))
    return styles
