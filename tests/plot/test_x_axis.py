"""A chart of plain arrays against time or distance can be drawn in every way, and nothing in it speaks of frequency."""

import base64
import json
import re

import numpy as np
import pytest

from netsim.cli.viewing import take_view
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError
from netsim.plot.chart import Chart, Panel, Quantity, Trace, marked_points
from netsim.plot.figure import draw_scene
from netsim.plot.page.data import data_of
from netsim.plot.page.document import page_of
from netsim.plot.scene import scene_of
from netsim.plot.text import text_of
from netsim.plot.view import View, as_view, check_view
from netsim.plot.x_axis import XAxis
from netsim.units import SECOND

TIME_CONSTANT = 2e-9
TIMES = np.linspace(0, 10e-9, 101)
MARKED = View(markers=[TIME_CONSTANT])


def charging(t):
    return 1 - np.exp(-t / TIME_CONSTANT)


def step_response():
    trace = Trace(Quantity("V(out)", "V"), TIMES, charging(TIMES), evaluate=charging)
    return Chart("An RC section", XAxis("Time", "s", [TIMES]), [Panel("Step response", "V", [trace])])


def unpacked(text):
    return np.frombuffer(base64.b64decode(text))


def test_a_picture_and_its_page_against_time():
    figure = draw_scene(scene_of(step_response(), MARKED), None)
    assert figure.png().startswith(b"\x89PNG")
    (axes,) = figure.axes
    assert axes.get_xlabel() == "Time"
    assert axes.get_xscale() == "linear"
    assert axes.get_xlim() == (0, 10e-9)
    assert [label.get_text() for label in axes.get_xticklabels()][:3] == ["0 s", "2 ns", "4 ns"]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["V(out)", "1: 2 ns, 632 mV"]

    data = json.loads(re.search('id="scene">(.*?)</script>', page_of(figure))[1])
    assert data["xAxis"] == {"name": "Time", "unit": "s", "isNamedByUnit": False}
    assert unpacked(data["grids"][0]) == pytest.approx(TIMES, rel=1e-12, abs=0)
    assert unpacked(data["panels"][0]["curves"][0]["values"]) == pytest.approx(charging(TIMES))


def test_the_terminal_against_time():
    *_, ticks, marker = text_of(step_response(), MARKED, 80, colour=False).splitlines()
    assert re.split(" {2,}", ticks.strip()) == ["Time", "0 s", "2.5 ns", "5 ns", "7.5 ns", "10 ns"]
    assert marker == "V(out) at 2 ns: 632.1 mV"


def test_the_command_line_reads_markers_and_limits_in_the_unit_of_the_axis():
    options = {"measures": (), "linear": False, "separate": False, "circles": False, "ylim": None}
    view = take_view(options | {"markers": ["2ns"], "xlim": ("0", "5ns")}, Parameter("the time", SECOND))
    assert view.markers == [2e-9]
    assert view.xlim == (0, 5e-9)


def test_python_reads_markers_and_limits_in_the_unit_of_the_axis():
    view = as_view([], ["2ns"], linear=False, separate=False, xlim=(0, "5ns"), ylim=None, x_unit=SECOND)
    assert view.markers == [2e-9]
    assert view.xlim == (0, 5e-9)


def test_a_marker_beyond_the_axis_is_refused_in_its_unit():
    with pytest.raises(NetsimError, match="the marker at 20 ns lies outside the sweep, 0 s to 10 ns"):
        check_view(View(markers=[20e-9]), step_response().axis)


def test_nothing_is_made_up_between_the_points_of_plain_arrays():
    coarse = Trace(Quantity("coarse", "Ω"), np.array([0.0, 1.0]), np.array([50.0, 75.0]))
    fine = Trace(Quantity("fine", "Ω"), np.array([0.0, 0.5, 1.0]), np.array([50.0, 90.0, 75.0]))
    assert marked_points(coarse, [0.6]) == [(1, 1.0, 75.0)]
    chart = Chart("A cable", XAxis("Distance", "m", [fine.x]), [Panel("Impedance", "Ω", [coarse, fine])])
    data = data_of(scene_of(chart, View()))
    grids = [unpacked(data["grids"][curve["grid"]]).tolist() for curve in data["panels"][0]["curves"]]
    assert grids == [[0, 1], [0, 0.5, 1]]
