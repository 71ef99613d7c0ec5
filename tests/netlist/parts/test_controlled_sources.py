"""A controlled source that cannot be read is refused with a true reason, and a FREQ table keeps only its flags."""

import pytest
from circuits import error_of

from netsim.errors import Report
from netsim.netlist.parts.controlled_sources import read_controlled
from netsim.netlist.text.cards import Card
from netsim.netlist.text.source_text import SourceText


def error_of_source(card):
    """Return the error for a two-port that holds this card."""
    return error_of(f"* test\nP1 a 0\nP2 b 0\n{card}")


def test_a_chebyshev_source_is_not_called_nonlinear():
    message = error_of_source("E1 b 0 CHEBYSHEV {V(a)} = LP (800 1.2K) .1dB 50dB")
    assert "a CHEBYSHEV source is not supported" in message
    assert "give the response with LAPLACE or FREQ" in message
    assert "linear" not in message


def test_a_table_source_is_refused_as_nonlinear():
    assert "netsim takes linear sources" in error_of_source("E1 b 0 TABLE {V(a)} = (0,0) (1,1)")


@pytest.mark.parametrize(
    ("form", "columns"),
    [
        ("FREQ {V(a)} =", "dB, degrees"),
        ("FREQ {V(a)} = MAG", "magnitude, degrees"),
        ("FREQ {V(a)} = RAD", "dB, radians"),
        ("FREQ {V(a)} = MAG RAD", "magnitude, radians"),
        ("FREQ {V(a)} = R_I", "real part, imaginary part"),
        ("FREQ {V(a)} = MAG RAD R_I", "real part, imaginary part"),
        ("a 0 MAG FREQ=", "magnitude, degrees"),
    ],
)
def test_a_short_row_is_explained_in_the_format_of_its_table(form, columns):
    assert f"rows of three: (frequency, {columns})" in error_of_source(f"E1 b 0 {form} (0,1,0) (1G,1)")


@pytest.mark.parametrize("flags", ["= MAG", "MAG =", "MAG"])
def test_an_equals_sign_is_not_kept_as_a_flag(flags):
    text = f"E1 b 0 FREQ {{V(a)}} {flags} (0,1,0)"
    with Report() as report:
        statement = read_controlled(Card(SourceText("test", text), 0, text.split()), report)
    assert set(statement.arguments) == {"value", "mag", "freq"}
