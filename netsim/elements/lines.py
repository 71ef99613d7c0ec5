"""Declares the transmission line (T), the stub (STUB) and SPICE's lossy line (O), and builds their equations.

A uniform line is described by its *totals*: the series impedance Z and the shunt admittance Y of its whole length,
as a function of frequency. Then γl = √(Z·Y) and Z0 = √(Z/Y), and its chain matrix is

    A = D = cosh(γl),   B = Z·sinh(γl)/γl,   C = Y·sinh(γl)/γl.

A line gets its totals from Z0=, its length and perhaps loss=, or from a *medium*: a .model such as a microstrip.
The solver has a faster form for a lossless line, which needs only Z0 and the delay.

Each `_build_…` function adds one part to the builder `net`, from its node numbers (0 is ground) and the values of its
keys. Any value may be an array (trials, 1), with a row for each set of values that is being solved.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.arrays import PerTrial, Reals
from netsim.elements.builder import Builder
from netsim.elements.declaration import NOISE_KEYS, Element
from netsim.elements.length import LENGTH_PARAMETERS, delay_of
from netsim.elements.media import GEOMETRY_PARAMETERS, MEDIA, SizedLine, size_line, totals_of_group
from netsim.elements.parameters import NOT_NEGATIVE, POSITIVE, Parameter, ValuesError, by_key
from netsim.elements.values import Values
from netsim.physics.exact_lines import rlgc
from netsim.solver.primitives import Pair, PairOfCurves, scaled_hyperbolics
from netsim.units import ANY_UNIT, DECIBEL, FARAD, HERTZ, OHM

_NEPERS_PER_DECIBEL = math.log(10) / 20

_LINE_PARAMETERS = {
    **by_key(Parameter("Z0", OHM, POSITIVE)),
    **LENGTH_PARAMETERS,
    **GEOMETRY_PARAMETERS,
    **by_key(Parameter("loss", DECIBEL, NOT_NEGATIVE), Parameter("Floss", HERTZ, POSITIVE)),
    **by_key(Parameter("lossin", words=("conductor",))),
}


def _ideal_totals(z0: PerTrial, delay: PerTrial) -> PairOfCurves:
    """Return a function of f that gives a lossless line's series Z = jω·delay·Z0 and shunt Y = jω·delay/Z0."""
    return lambda f: (2j * np.pi * f * delay * z0, 2j * np.pi * f * delay / z0)


def _check_keys_without_medium(values: Values) -> None:
    """Raise an error if a line that names no medium lacks Z0=, or has a key that needs another."""
    if dimension_keys := GEOMETRY_PARAMETERS.keys() & values.keys():  # w= or gap=
        key = next(iter(dimension_keys))
        raise ValuesError(f"{key}= needs a medium; name a .model after the nodes", key)
    if "z0" not in values:
        raise ValuesError("Z0= is missing; give the line's impedance, such as Z0=50")
    if "floss" in values and "loss" not in values:
        raise ValuesError("Floss= needs loss=, the loss in dB at that frequency", "floss")
    if "lossin" in values and "loss" not in values:
        raise ValuesError("lossin= needs loss=, the matched line's loss in dB", "lossin")


def _lossy_totals(values: Values) -> PairOfCurves | None:
    """Return a function of f that gives the whole series Z and shunt Y of a line with loss=, or None if it has no loss.

    The line names no medium, and its keys are checked first. loss= is the matched line's loss in dB. It is the same at
    all frequencies or, with Floss=, holds at that frequency and grows as √f. lossin=conductor puts it all in a series
    resistance. Otherwise Z0 stays real: Z = γl·Z0 and Y = γl/Z0, where γl = nepers + jω·delay.
    """
    _check_keys_without_medium(values)
    if "loss" not in values or not np.any(values.number("loss")):
        return None
    z0 = values.number("z0")
    delay = delay_of(values)
    nepers = values.number("loss") * _NEPERS_PER_DECIBEL
    f_loss = values.optional_number("floss")
    if "lossin" in values:
        return _conductor_loss_totals(z0, delay, nepers, f_loss)

    def totals(f: Reals) -> tuple[Any, Any]:
        """Return Z = γl·Z0 and Y = γl/Z0."""
        growth = 1 if f_loss is None else np.sqrt(f / f_loss)
        gamma_l = nepers * growth + 2j * np.pi * f * delay
        return gamma_l * z0, gamma_l / z0

    return totals


def _conductor_loss_totals(z0: PerTrial, delay: PerTrial, nepers: PerTrial, f_loss: PerTrial | None) -> PairOfCurves:
    """Return the totals of a line with the ideal line's L and C, and all its loss in a series resistance R.

    R is fixed or, given `f_loss`, grows as √f. Where R ≪ ωL, the loss in nepers is R/(2·Z0).
    """
    ohms = 2 * nepers * z0
    if f_loss is not None:
        if np.any((delay == 0) & (nepers != 0)):
            raise ValuesError("lossin=conductor needs a line whose length is not 0", "lossin")
        # R/(2·Z0) only approximates the loss, which is really Re √((R + jωL)·jωC). To get exactly the stated loss at
        # f_loss, R is multiplied by √(1 + (nepers/radians)²), where `radians` is the electrical length there.
        radians = 2 * np.pi * f_loss * delay
        safe_radians = np.where(radians == 0, 1.0, radians)  # A trial with no length has no loss either; avoid 0/0.
        ohms = ohms * np.hypot(1, nepers / safe_radians)
    lossless = _ideal_totals(z0, delay)

    def totals(f: Reals) -> tuple[Any, Any]:
        """Return Z = R + jωL and Y = jωC."""
        series, shunt = lossless(f)
        growth = 1 if f_loss is None else np.sqrt(f / f_loss)
        return series + ohms * growth, shunt

    return totals


def _add_sized_line(net: Builder, near: Pair, far: Pair, line: SizedLine) -> None:
    """Add a line on a medium, to be computed together with the others on that medium."""
    net.grouped_line(near, far, line, line.group_key, totals_of_group)


def _build_line(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a T line. With two nodes it runs over ground, and with four each end has a return of its own."""
    if len(nodes) == 2:
        near, far = (nodes[0], 0), (nodes[1], 0)
    else:
        near, far = (nodes[0], nodes[1]), (nodes[2], nodes[3])
    if values.model:  # The card names a medium, such as a microstrip.
        _add_sized_line(net, near, far, size_line(values))
    elif totals := _lossy_totals(values):
        net.line(near, far, totals)
    else:
        net.ideal_line(near, far, values.number("z0"), delay_of(values))


def _build_stub(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add a stub: a line whose input lies between the two nodes, and whose far end is shorted, or open with Cend=."""
    is_open = "open" in values
    if is_open == ("short" in values):
        raise ValuesError("a stub's far end is either open or short; write one of these words after the nodes")
    if "cend" in values and not is_open:
        raise ValuesError("Cend= is an open end's capacitance, and this stub is shorted", "cend")
    end_farads = values.number("cend", 0.0)

    # If the card names a medium, such as a microstrip, work out the stub's width and length on it.
    # The result has the stub's `length` and its `totals`, the series Z and shunt Y of that length.
    sized = size_line(values) if values.model else None
    is_shunt = nodes[1] == 0  # Its second node is ground.
    if sized and is_shunt and np.all(sized.length != 0):
        # Add the shunt stub as a line, since all the lines on one medium are computed in one call, which is faster.
        far_end = net.new_node() if is_open else 0  # A shorted stub ends on ground.
        _add_sized_line(net, (nodes[0], 0), (far_end, 0), sized)
        net.capacitor(far_end, 0, end_farads)
        return

    totals = sized.totals if sized else _lossy_totals(values)
    if totals is None:  # The stub is lossless. The solver's faster form of it has no place for Cend=.
        z0, delay = values.number("z0"), delay_of(values)
        if "cend" not in values:
            net.ideal_stub(nodes[0], nodes[1], z0, delay, is_open=is_open)
            return
        totals = _ideal_totals(z0, delay)
    net.branch(nodes[0], nodes[1], _stub_equation(totals, end_farads, is_open=is_open))


def _stub_equation(totals: PairOfCurves, end_farads: PerTrial, *, is_open: bool) -> PairOfCurves:
    """Return a function of frequency that gives the numerator and the denominator of a stub's input admittance.

    By the chain matrix, I/V = (C + D·Yend)/(A + B·Yend) for an open end with Yend = jω·Cend, and D/B for a short.
    """

    def equation(f: Reals) -> tuple[Any, Any]:
        """Return p and q of p·V = q·I at the stub's input."""
        series, shunt = totals(f)
        # These are cosh(γl) and sinh(γl)/γl, with a common factor that prevents overflow and cancels in the ratio.
        cosh, sinhc = scaled_hyperbolics(np.sqrt(series * shunt + 0j))
        if not is_open:
            return cosh, series * sinhc
        end = 2j * np.pi * f * end_farads
        return shunt * sinhc + cosh * end, cosh + series * sinhc * end

    return equation


def _build_rlgc_line(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add SPICE's O line, with Z = (R + jωL)·len and Y = (G + jωC)·len. Its ltra model has all five values."""
    model = values.medium.values  # those of the .model card
    # The values are multiplied by the length here, so "a metre" of this cross-section is the whole line.
    whole_line = rlgc(**{key: model.number(key, 0.0) * model.number("len") for key in "rlgc"})
    net.line((nodes[0], nodes[1]), (nodes[2], nodes[3]), whole_line.per_metre)


_MEDIUM_MODELS = tuple(medium.model for medium in MEDIA.values())
LINE = Element(
    name="T",
    summary="transmission line, over ground or with four terminals",
    usage="TL1 a b Z0=50 E=90 F=2GHz",
    pins=[2, 4],
    build=_build_line,
    parameters=_LINE_PARAMETERS,
    ignored=("ic", "rel", "abs", *NOISE_KEYS),
    models=_MEDIUM_MODELS,
)
STUB = Element(
    name="STUB",
    summary="stub, in shunt where one node is ground and otherwise in series",
    usage="STUB1 a 0 open Z0=50 E=90 F=2GHz",
    pins=[2],
    build=_build_stub,
    parameters={**_LINE_PARAMETERS, **by_key(Parameter("Cend", FARAD))},
    flags=("open", "short"),
    ignored=NOISE_KEYS,
    is_one_branch=True,
    models=_MEDIUM_MODELS,
)
_LTRA_MODEL = Element(
    name="ltra",
    summary="R, L, G and C for each unit of length",
    usage=".model NAME ltra R=1 L=250n G=0 C=100p len=2",
    pins=[0],
    parameters=by_key(*(Parameter(name, ANY_UNIT, NOT_NEGATIVE) for name in ("R", "L", "G", "C", "len"))),
    required=("len",),
    # These steer SPICE's transient analysis.
    ignored=(
        *("rel", "abs", "nosteplimit", "steplimit", "nocontrol", "lininterp", "mixedinterp", "quadinterp"),
        *("compactrel", "compactabs", "truncnr", "truncdontcut"),
    ),
)
LOSSY_LINE = Element(
    name="O",
    summary="SPICE's lossy line",
    usage="O1 a+ a- b+ b- MODEL",
    pins=[4],
    build=_build_rlgc_line,
    required=("model",),
    ignored=("ic", *NOISE_KEYS),
    models=(_LTRA_MODEL,),
)
