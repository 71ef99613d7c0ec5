"""Lists the media that a line may lie on. Each is a kind of .model, such as `.model fr4 microstrip er=4.4 h=1.6mm`.

A medium joins the keys of its .model to the function in physics/ that describes its cross-section.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from netsim.elements.declaration import Element
from netsim.elements.parameters import NOT_NEGATIVE, POSITIVE, Parameter, by_key
from netsim.physics.coplanar import coplanar
from netsim.physics.exact_lines import coax, rlgc, waveguide
from netsim.physics.microstrip import microstrip
from netsim.physics.section import Section
from netsim.physics.stripline import stripline
from netsim.units import ANY_UNIT, METRE

# The dimensions that a line states itself, and not through its model.
GEOMETRY_PARAMETERS = by_key(Parameter("w", METRE, POSITIVE), Parameter("gap", METRE, POSITIVE))


class Medium(NamedTuple):
    """A kind of transmission line, such as microstrip."""

    model: Element  # the declaration of its .model card
    section: Callable[..., Section]  # makes the cross-section; its arguments are the keys of the model and the line
    dimensions: tuple[str, ...]  # any one of these may be left out, and is then found from Z0=
    scale: str = ""  # the size around which that search looks; if this is empty, it is the other dimension


def _declare_medium(
    usage: str,
    summary: str,
    section: Callable[..., Section],
    parameters: Sequence[Parameter],
    dimensions: tuple[str, ...] = (),
    scale: str = "",
) -> Medium:
    """Declare a medium, whose name is the first word of the example in `usage`.

    Its .model must have a key for each argument of `section` that has no default, other than the `dimensions`.
    """
    name = usage.split()[0]
    # Read the function's signature. For microstrip(er, h, w, t=0, …), the arguments without a default are er, h and w.
    count_without_default = section.__code__.co_argcount - len(section.__defaults__ or ())
    arguments_without_default = section.__code__.co_varnames[:count_without_default]
    required = tuple(key for key in arguments_without_default if key not in dimensions)
    model = Element(name, summary, f".model NAME {usage}", pins=[0], parameters=by_key(*parameters), required=required)
    return Medium(model, section, dimensions, scale)


def _size(name: str) -> Parameter:
    """Declare a dimension in metres, which must be above 0."""
    return Parameter(name, METRE, POSITIVE)


_MATERIALS = (
    Parameter("er", bound=POSITIVE),
    Parameter("tand", bound=NOT_NEGATIVE),
    Parameter("rho", ANY_UNIT, NOT_NEGATIVE),
)
_METAL_THICKNESS = Parameter("t", METRE, NOT_NEGATIVE)

_ALL_MEDIA = (
    _declare_medium(
        "microstrip er=4.4 h=1.6mm",
        "the line gives w",
        microstrip,
        [_size("h"), *_MATERIALS, _METAL_THICKNESS, Parameter("rough", METRE, NOT_NEGATIVE)],
        dimensions=("w",),
        scale="h",
    ),
    _declare_medium(
        "stripline er=2.2 b=3.2mm",
        "b lies between the grounds; the line gives w",
        stripline,
        [_size("b"), *_MATERIALS, _METAL_THICKNESS],
        dimensions=("w",),
        scale="b",
    ),
    _declare_medium(
        "cpw er=4.5 h=1.55mm",
        "the line gives w and gap",
        coplanar,
        [_size("h"), *_MATERIALS, _METAL_THICKNESS, Parameter("backside", words=("air", "metal"))],
        dimensions=("w", "gap"),
        scale="h",
    ),
    _declare_medium(
        "coax inner=1mm outer=3mm",
        "by its diameters",
        coax,
        [_size("inner"), _size("outer"), *_MATERIALS],
        dimensions=("inner", "outer"),
    ),
    _declare_medium(
        "waveguide a=22.86mm b=10.16mm",
        "rectangular, TE10",
        waveguide,
        [_size("a"), _size("b"), *_MATERIALS],
        dimensions=("a",),
        scale="b",
    ),
    _declare_medium(
        "rlgc r=1 l=250n g=0 c=100p",
        "for each metre",
        rlgc,
        [Parameter(name, ANY_UNIT, NOT_NEGATIVE, varies=True) for name in "rlgc"],
    ),
)
MEDIA = {medium.model.name: medium for medium in _ALL_MEDIA}
