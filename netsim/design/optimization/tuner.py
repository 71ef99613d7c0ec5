"""The tuner: a window with a slider for each .vary card, live curves over the specs' limits, and a Save button.

A .vary card in the netlist makes a value a *design variable*, with a range. Its slider runs from 0 to 1 over that
range. Each move solves the circuit again, and a status line says whether the .spec cards are met. A *panel* is one
graph or Smith chart of the picture.
"""

from __future__ import annotations

import math
import os

from netsim.analysis.verdicts import Verdict, check_spec
from netsim.plot.matplotlib_settings import own_style

# isort: split
import numpy as np
from matplotlib.figure import Figure
from matplotlib.widgets import Button, Slider

from netsim.analysis.result import Result
from netsim.analysis.specs import Spec
from netsim.api.circuit import Circuit, simulation_of
from netsim.arguments import as_path
from netsim.circuit.simulation import Simulation
from netsim.design.optimization.rewrite import rewrite_of
from netsim.design.optimization.standard_values import choices_near
from netsim.design.optimization.variables import DesignVariable, design_variables_of, require_standard_value
from netsim.design.study import warn_of_steps
from netsim.errors import NetsimError, capture_warnings, warn
from netsim.files import PathName
from netsim.plot.chart import shortened
from netsim.plot.graph import add_legend, draw_graph, draw_x_axis
from netsim.plot.smith import draw_smith
from netsim.plot.styles import COLOURS, styles_of
from netsim.plot.traces import panels_of
from netsim.plot.view import View
from netsim.plot.x_axis import frequency_axis
from netsim.solver.engines import SolveOptions
from netsim.units import engineering_text

_VALUE_DIGITS = 5  # the significant digits of a slider's value, as it is both shown and saved
_MARGIN_DIGITS = 3  # those of the amount by which a spec fails
_LONGEST_LINE = 90  # the characters of the title or the status that fit across the window
_LONGEST_NAME = 10  # the characters of a name that fit to the left of its slider
_SLIDER_COLOUR = COLOURS[0]
_BAD_NEWS_COLOUR = COLOURS[1]
_GOOD_NEWS_COLOUR = COLOURS[2]

# The layout in inches, chosen by eye. From the top, the window has the title, the panels, the sliders and the foot.
_WIDTH = 10.0
_TITLE_HEIGHT = 0.5
_PANEL_HEIGHT = 2.4
_LEAST_HEIGHT_OF_PANELS = 4.0  # of all together
_GAP_ABOVE_SLIDERS = 0.7  # holds the labels of the frequency axis
_SLIDER_PITCH = 0.32
_SLIDER_HEIGHT = 0.8 * _SLIDER_PITCH
_FOOT_HEIGHT = 0.75  # holds the status line and the button
_BUTTON_BOTTOM = 0.2
_BUTTON_HEIGHT = 0.36
_STATUS_MIDDLE = 0.38
# These are shares of the window's width. The legends and the sliders' values stand to the right of the panels.
_LEFT = 0.1
_RIGHT = 0.8
_SLIDER_WIDTH = 0.7
_BUTTON_LEFT = 0.83
_BUTTON_WIDTH = 0.12
_GAP_BETWEEN_PANELS = 0.3  # as a share of a panel's height


def tune(circuit: Circuit, output: PathName | None = None) -> dict[str, float]:
    """Tune a circuit by hand, in a window with its curves and a slider for each .vary card.

    The call returns when the window is closed.

    Parameters
    ----------
    circuit
        The circuit, with at least one .vary card. It is not changed.
    output
        The file to which the Save button writes the netlist with the sliders' values. For NAME.cir it is by default
        NAME-tuned.cir.

    Returns
    -------
    dict of str to float
        The sliders' last values, by name and in SI units. They can be passed on as `params`.

    Raises
    ------
    NetsimError
        If the circuit has no .vary card, or no window can be opened.

    See Also
    --------
    optimize : Let a search move the values.

    Examples
    --------
    >>> import netsim
    >>> circuit = netsim.parse('''* A resistor in series between two 50 Ω ports
    ... P1 in
    ... P2 out
    ... R1 in out 100
    ... .sp lin 11 1MHz 1GHz
    ... .vary R1 10 1k
    ... ''')
    >>> netsim.tune(circuit)  # if the window is closed and no slider was moved
    {'R1': 100.0}
    """
    from netsim.plot.picture import Picture
    from netsim.plot.window import Window

    simulation = simulation_of(circuit)
    output = None if output is None else as_path(output, "the output")
    variables = design_variables_of(simulation)
    window = Window(Picture)
    tuner = Tuner(simulation, variables, window.figure, output)
    window.open(until_closed=True)
    return {variable.name: value for variable, value in tuner.values.items()}


class Tuner:
    """The contents of the tuner's window. `values` has the present value of each design variable."""

    @own_style()
    def __init__(
        self, simulation: Simulation, variables: list[DesignVariable], figure: Figure, output: PathName | None
    ) -> None:
        """Fill an empty figure with the curves and the controls. Save writes to `output`, or else NAME-tuned.cir."""
        warn_of_steps(simulation)
        for variable in variables:
            if variable.series and variable.series != "NONE":  # "NONE" comes from series=none on the .vary card
                require_standard_value(simulation, variable, variable.series)
        self._simulation = simulation
        self._figure = figure
        # A netlist that came from no file has a name in angle brackets, which do not belong in a file's name.
        stem, extension = os.path.splitext(simulation.deck.setup.source.name.strip("<>"))
        self._output = output or f"{stem}-tuned{extension or '.cir'}"
        self.values = {variable: variable.nominal for variable in variables}
        self._y_limits: dict[int, tuple[float, float]] = {}  # by the index of the panel

        result = self._solve()
        # The default View() gives the panels that the netlist itself asks for.
        self._lay_out(variables, panel_count=len(panels_of([result], View())))
        self._redraw(result)

    def _lay_out(self, variables: list[DesignVariable], panel_count: int) -> None:
        """Size the figure, and add the title, the panels' empty axes, the sliders, the button and the status line."""
        figure = self._figure
        top_of_sliders = _FOOT_HEIGHT + _SLIDER_PITCH * len(variables)
        height_of_panels = max(_LEAST_HEIGHT_OF_PANELS, _PANEL_HEIGHT * panel_count)
        height = top_of_sliders + (_GAP_ABOVE_SLIDERS + _TITLE_HEIGHT) + height_of_panels
        figure.set_layout_engine("none")  # a layout at every step would make the sliders lag
        figure.set_size_inches(_WIDTH, height)
        figure.suptitle(shortened(self._simulation.title, _LONGEST_LINE), parse_math=False)

        # Matplotlib takes each place as a share of the figure's size.
        grid = figure.add_gridspec(
            nrows=panel_count,
            ncols=1,
            left=_LEFT,
            right=_RIGHT,
            top=1 - _TITLE_HEIGHT / height,
            bottom=(top_of_sliders + _GAP_ABOVE_SLIDERS) / height,
            hspace=_GAP_BETWEEN_PANELS,
        )
        self._axes = grid.subplots(squeeze=False)[:, 0]
        self.sliders = []
        for row, variable in enumerate(variables, 1):
            bottom = top_of_sliders - _SLIDER_PITCH * row
            self.sliders.append(self._add_slider(variable, bottom / height, _SLIDER_HEIGHT / height))
        button_axes = figure.add_axes((_BUTTON_LEFT, _BUTTON_BOTTOM / height, _BUTTON_WIDTH, _BUTTON_HEIGHT / height))
        self.button = Button(button_axes, "Save")
        self.button.on_clicked(lambda event: self._save())
        self.status = figure.text(_LEFT, _STATUS_MIDDLE / height, "", va="center", parse_math=False)

    def _add_slider(self, variable: DesignVariable, bottom: float, height: float) -> Slider:
        """Add the slider that moves one variable. `bottom` and `height` are shares of the figure's height."""
        axes = self._figure.add_axes((_LEFT, bottom, _SLIDER_WIDTH, height))
        label = shortened(variable.name, _LONGEST_NAME)
        slider = Slider(
            axes, label, valmin=0, valmax=1, valinit=variable.normalize(variable.nominal), color=_SLIDER_COLOUR
        )
        slider.label.set_parse_math(False)
        slider.valtext.set_text(engineering_text(variable.nominal, variable.unit, _VALUE_DIGITS))

        def on_move(setting: float) -> None:
            """Take the slider's new value and redraw. If the circuit cannot be solved, the status line says why."""
            self.values[variable] = _slider_value(variable, setting)
            slider.valtext.set_text(engineering_text(self.values[variable], variable.unit, _VALUE_DIGITS))
            try:
                with capture_warnings():
                    self._redraw(self._solve())
            except NetsimError as error:
                self._set_status(error.messages[0].text, is_good=False)

        slider.on_changed(on_move)
        return slider

    def _solve(self) -> Result:
        """Sweep the circuit with the sliders' present values."""
        # Set every variable, even if its slider has not moved. Otherwise a value that the netlist gives as a formula
        # would follow another slider.
        changes = {variable.target: value for variable, value in self.values.items()}
        return self._simulation.result(self._simulation.frequencies(changes), changes, SolveOptions("kernel"))

    @own_style()
    def _redraw(self, result: Result) -> None:
        """Replace the curves in each panel by those of a new result, and report on its specs in the status line."""
        panels = panels_of([result], View())
        x_axis = frequency_axis([result.f])
        for index, (axes, panel) in enumerate(zip(self._axes, panels, strict=True)):
            styles = styles_of(panel, panels, source_count=1)  # there is one result, and no others to tell it from
            # Remove only what was drawn, so that the axes keep their scales and labels.
            for artist in [*axes.lines, *axes.collections, *axes.texts]:
                artist.remove()
            if panel.is_smith:
                add_legend(axes, draw_smith(axes, panel, x_axis, styles, markers=()))
                continue
            legend_entries = draw_graph(axes, panel, x_axis, styles, markers=(), limits=self._y_limits.get(index))
            add_legend(axes, legend_entries)
            if index not in self._y_limits:  # the first drawing fixes the axes, so that only the curves move
                self._y_limits[index] = axes.get_ylim()
                draw_x_axis(axes, x_axis, limits=None)
                axes.set_xlabel("")  # keep the ticks that draw_x_axis made, but drop the axis's title
        # `presentation.specs()` gives the netlist's .spec cards.
        verdicts = [(spec, check_spec(spec, result)) for spec in result.presentation.specs()]
        status = _status_text(verdicts, result, has_steps=bool(self._simulation.variations.steps))
        self._set_status(status, is_good=all(verdict.passed for _, verdict in verdicts))

    def _set_status(self, text: str, *, is_good: bool) -> None:
        """Show a message in the status line, in the colour of good or of bad news, and have the window repainted."""
        colour = _GOOD_NEWS_COLOUR if is_good else _BAD_NEWS_COLOUR
        self.status.set(text=shortened(text, _LONGEST_LINE), color=colour)
        self._figure.canvas.draw_idle()

    def _save(self) -> None:
        """Write the netlist with the sliders' values when Save is clicked, and report that in the status line.

        The terminal gets a warning for each formula that had to drop a parameter or a random variation to take its new
        value, and for each saved value that a .step card would override.
        """
        try:
            rewrite = rewrite_of(self._simulation, self.values)
            rewrite.write(self._output)
        except NetsimError as error:
            self._set_status(error.messages[0].text, is_good=False)
            return
        steps = self._simulation.variations.steps
        moved = [variable for variable, value in self.values.items() if value != variable.nominal]
        overridden = [variable for variable in moved if variable.target in steps]
        has_warnings = bool(rewrite.losses or overridden)
        saved = "Saved, with a warning in the terminal, to" if has_warnings else "Saved to"
        self._set_status(f"{saved} {os.fspath(self._output)}", is_good=not has_warnings)
        rewrite.warn_of_losses()
        for variable in overridden:
            warn(
                f"this card overrides the value that was saved for {variable.name}; remove it to use that value",
                steps[variable.target].name.card.place(),
            )


def _slider_value(variable: DesignVariable, setting: float) -> float:
    """Return the value for a slider's setting from 0 to 1: the nearest standard one if the .vary card has a series.

    A series of "NONE" comes from series=none on the card, and counts as no series.
    """
    value = float(variable.value_at(np.asarray(setting)))
    # No pixel lies exactly on a 0 within the range, so the slider snaps to it.
    if variable.is_near_zero(value) and variable.low < 0 < variable.high:
        return 0.0
    if variable.series and variable.series != "NONE":
        return choices_near(variable.series, value, variable.low, variable.high, count=1)[0]
    return variable.rounded(value, _VALUE_DIGITS)


def _status_text(verdicts: list[tuple[Spec, Verdict]], result: Result, *, has_steps: bool) -> str:
    """Return the status line: whether the specs are met, or else the first that is not. With no specs it is empty.

    A pass also says what was not checked, such as the .step cards. A verdict's margin is the room by which its spec is
    met, and is negative where it fails.
    """
    unmet = [(spec, verdict) for spec, verdict in verdicts if not verdict.passed]
    # A spec that is unmet in spite of a positive margin is only unsure: the search of its band could not finish.
    # `not margin > 0` also takes in a margin of NaN.
    failing = [(spec, verdict) for spec, verdict in unmet if not verdict.margin > 0]
    if failing:
        spec, verdict = failing[0]
        if math.isnan(verdict.margin):
            reason = "has no value"
        else:
            reason = f"by {spec.measure.text(-verdict.margin, _MARGIN_DIGITS)}"
        return f"{len(failing)} of {len(verdicts)} specs fail: {spec}, {reason}"
    if unmet:
        spec, _ = unmet[0]
        return f"Unsure, since the band has too much detail to check: {spec}"
    if not verdicts:
        return ""
    if has_steps:
        return "Every spec is met at the nominal values. The steps are not checked here; use netsim check."
    # `coverage_note` is empty unless a spec's band goes beyond the sweep, or the sweep is only a list of points.
    is_partly_checked = any(spec.coverage_note(verdict.checked) for spec, verdict in verdicts)
    if is_partly_checked:
        where = "at the sweep's points" if result.is_list else "within the sweep"
        return f"Every spec is met {where}, {result.span}."
    return "Every spec is met."
