"""The kernel's instructions that *stamp* an element: they add its admittance to the edges of the circuit's graph.

An edge's admittance is kept in a *slot*, which holds a complex value for four frequencies at once. A *slot set* is one
copy of all the slots. Each function here works on `set_count` sets, which start at `sets` and lie `stride` doubles
apart. In each set, FREQUENCY_SLOT has f as its real part and 1/f as its imaginary part, and DOUBT_SLOT counts the
reasons to distrust the result at each frequency.

`operands` points at the integers that follow the instruction's opcode. They say which element is meant, and give two
slots for each edge: the *source*, which holds its admittance so far, and the *target*, which takes the sum.

`numbers` has two doubles for each element: R, L or C and an unused one; a line's or stub's Z0 and delay; or the real
and imaginary part of a port's Z0. `tables` has rows of complex values that NumPy has computed for these frequencies,
`row_stride` doubles apart.

`@inlined` marks a function that is compiled into its callers.
`load(p, n)` and `store(p, n, value)` read and write the complex value at p + n.
`exceeds(x, limit)` is 1 at each frequency where x is above the limit or NaN, and else 0.
"""

import math

from netsim.solver.kernel.elementary import complex_sqrt, exp_and_complement, tangent_fraction
from netsim.solver.kernel.instructions import DOUBT_SLOT, FREQUENCY_SLOT
from netsim.solver.kernel.trust import GROWTH_LIMIT, LEAST_TANGENT_LIMIT, LOW_Z0_OHMS, SQUARED_GROWTH_LIMIT
from netsim.solver.native.cells import CELL, LANES, DoublePointer, IntPointer
from netsim.solver.native.hints import keep_loops_rolled
from netsim.solver.native.jit import inlined
from netsim.solver.native.lanes import abs_squared, conjugate, exceeds, imag, make_complex, real, reciprocal
from netsim.solver.native.memory import add_to_real, load, load_interleaved, store
from netsim.solver.primitives import CAPACITOR, INDUCTOR, OPEN_STUB, PORT, RESISTOR

_TWO_PI = 2 * math.pi
# A load from here has 1/f, the imaginary part of FREQUENCY_SLOT, as its real part.
_INVERSE_FREQUENCY = FREQUENCY_SLOT + LANES

# The operands of a line are its index or row, and then a source and a target for each edge of its π equivalent:
# the series edge, and the two shunt edges to ground.
_SERIES_SOURCE, _SERIES_TARGET, _FIRST_SHUNT, _LINE_OPERANDS = 1, 2, 3, 7
# The operands of a series pair are a kind and an index for each of its two elements, and then a source and a target.
_PAIR_ELEMENT_WORDS = 4
_PAIR_SOURCE, _PAIR_TARGET = 4, 5

_SQUARED_LOW_Z0 = LOW_Z0_OHMS**2
_SQUARED_LEAST_TANGENT_LIMIT = LEAST_TANGENT_LIMIT**2


@inlined
def stamp_two_terminal(
    kind: int, operands: IntPointer, numbers: DoublePointer, sets: DoublePointer, set_count: int, stride: int
) -> None:
    """Add the admittance of a resistor, a port's Z0, an inductor, a capacitor or a lossless stub to its edge.

    The operands are the element's index, the slot with the edge's admittance so far, and the slot for the sum.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    element = operands[0]
    value = numbers[2 * element]  # R, L, C, a stub's Z0, or a port's Re Z0
    second_value = numbers[2 * element + 1]  # a stub's delay, or a port's Im Z0
    source = operands[1]
    target = operands[2]

    if kind in (RESISTOR, PORT):
        # Y = 1/Z0 or 1/R, at every frequency.
        admittance = reciprocal(make_complex(value, second_value)) if kind == PORT else make_complex(1.0 / value, 0.0)
        for slot_set in range(set_count):
            base = slot_set * stride
            store(sets, base + target, load(sets, base + source) + admittance)

    elif kind in (INDUCTOR, CAPACITOR):
        # Y = jB, where B = −1/(2πL) · 1/f or B = 2πC · f.
        coefficient = -1.0 / (_TWO_PI * value) if kind == INDUCTOR else _TWO_PI * value
        slot_of_factor = _INVERSE_FREQUENCY if kind == INDUCTOR else FREQUENCY_SLOT  # where 1/f or f is read
        for slot_set in range(set_count):
            base = slot_set * stride
            old = load(sets, base + source)
            susceptance = coefficient * real(load(sets, base + slot_of_factor))
            store(sets, base + target, make_complex(real(old), imag(old) + susceptance))

    else:
        # Y = jB, where B = Y0·tan θ for an open stub and −Y0·cot θ for a shorted one, with θ = 2πf·delay.
        # `tangent_fraction` takes θ in whole turns. It packs sin θ and cos θ, up to a shared factor that cancels here,
        # into the real and the imaginary part of one value.
        y0 = 1.0 / value
        delay = second_value
        for slot_set in range(set_count):
            base = slot_set * stride
            fraction = tangent_fraction(real(load(sets, base + FREQUENCY_SLOT)) * delay)
            old = load(sets, base + source)
            sine = real(fraction)
            cosine = imag(fraction)
            susceptance = y0 * sine * reciprocal(cosine) if kind == OPEN_STUB else -y0 * cosine * reciprocal(sine)
            store(sets, base + target, make_complex(real(old), imag(old) + susceptance))


@inlined
def stamp_series_pair(
    operands: IntPointer, numbers: DoublePointer, sets: DoublePointer, set_count: int, stride: int
) -> None:
    """Add the admittance of two of R, L and C in series to one edge, which saves eliminating the node between them."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    # Z = R + j·(2πL·f − 1/(2πC)·1/f). First gather R, and the coefficients of f and of 1/f.
    resistance = times_f = times_inverse_f = 0.0
    for at in range(0, _PAIR_ELEMENT_WORDS, 2):
        kind = operands[at]
        element = operands[at + 1]
        value = numbers[2 * element]
        if kind == RESISTOR:
            resistance += value
        elif kind == INDUCTOR:
            times_f += _TWO_PI * value
        else:
            times_inverse_f -= 1.0 / (_TWO_PI * value)

    # Y = conj(Z)/|Z|²
    source = operands[_PAIR_SOURCE]
    target = operands[_PAIR_TARGET]
    for slot_set in range(set_count):
        base = slot_set * stride
        f_and_inverse = load(sets, base + FREQUENCY_SLOT)
        reactance = times_f * real(f_and_inverse) + times_inverse_f * imag(f_and_inverse)
        impedance = make_complex(resistance, reactance)
        squared = abs_squared(impedance)
        # If |Z|² has overflowed, 0·∞ makes this NaN, and the point is distrusted. Otherwise Y would silently be 0.
        inverse_squared = reciprocal(squared + 0.0 * squared)
        store(sets, base + target, load(sets, base + source) + conjugate(impedance) * inverse_squared)


@inlined
def stamp_line(operands: IntPointer, numbers: DoublePointer, sets: DoublePointer, set_count: int, stride: int) -> None:
    """Add the π equivalent of a lossless line: −j·Y0/sin θ in series, and j·Y0·tan(θ/2) to ground at each end.

    Near a half wave these admittances grow and cancel each other, so a point with a large tan(θ/2) is distrusted.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    element = operands[0]
    z0 = numbers[2 * element]
    delay = numbers[2 * element + 1]
    y0 = 1.0 / z0
    # `limit` is the largest tan(θ/2) to trust, normally GROWTH_LIMIT. A low Z0 makes the admittances larger, so below
    # LOW_Z0_OHMS the limit falls along a straight line, and reaches LEAST_TANGENT_LIMIT at Z0 = 0.
    limit = GROWTH_LIMIT if abs(z0) > LOW_Z0_OHMS else LEAST_TANGENT_LIMIT + GROWTH_LIMIT * abs(z0) / LOW_Z0_OHMS

    # With s/c = tan(θ/2), one division serves both: 1/sin θ = (s² + c²)/(2sc), and tan(θ/2) = s²/(sc).
    # Here θ = 2πf·delay. `tangent_fraction` takes an angle in whole turns, and returns s and c packed as s + jc.
    for slot_set in range(set_count):
        base = slot_set * stride
        half_angle = tangent_fraction(real(load(sets, base + FREQUENCY_SLOT)) * (0.5 * delay))
        s = real(half_angle)
        c = imag(half_angle)
        s_squared = s * s
        c_squared = c * c
        y0_over_sc = y0 * reciprocal(s * c)

        # Add the series arm.
        old = load(sets, base + operands[_SERIES_SOURCE])
        y0_over_sine = 0.5 * (s_squared + c_squared) * y0_over_sc
        new = make_complex(real(old), imag(old) - y0_over_sine)
        store(sets, base + operands[_SERIES_TARGET], new)
        # Add the two shunt arms. Each has two operands: the slot to read, and the slot for the sum.
        for shunt in range(_FIRST_SHUNT, _LINE_OPERANDS, 2):
            source, target = operands[shunt], operands[shunt + 1]
            old = load(sets, base + source)
            store(sets, base + target, make_complex(real(old), imag(old) + s_squared * y0_over_sc))
        # Count a doubt where |s/c| is above the limit.
        add_to_real(sets, base + DOUBT_SLOT, exceeds(s_squared, limit * limit * c_squared))


@inlined
def stamp_lossy_line(
    operands: IntPointer, tables: DoublePointer, row_stride: int, sets: DoublePointer, set_count: int, stride: int
) -> None:
    """Add the π equivalent of a lossy line: Y0/sinh θ in series, and Y0·tanh(θ/2) to ground at each end.

    Two rows of the tables give the line's total series impedance Z and shunt admittance Y. Then θ = √(Z·Y), and
    Y0 = θ/Z. Near a half wave the admittances grow and cancel, so a point with a large tanh(θ/2) is distrusted.
    """
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    impedance_row = operands[0] * row_stride
    admittance_row = impedance_row + row_stride

    # With t = e^−θ, which no loss can overflow: 1/sinh θ = 2t/((1 + t)·(1 − t)), and tanh(θ/2) = (1 − t)/(1 + t).
    for slot_set in range(set_count):
        base = slot_set * stride
        # The tables are in NumPy's layout, with real and imaginary parts alternating.
        impedance = load_interleaved(tables, impedance_row + slot_set * CELL)
        admittance = load_interleaved(tables, admittance_row + slot_set * CELL)
        theta = complex_sqrt(impedance * admittance)
        t, one_minus_t = exp_and_complement(theta)  # 1 − t keeps its digits even where θ is small
        y0 = theta * reciprocal(impedance)
        over_one_plus_t = reciprocal(1.0 + t)
        tanh = one_minus_t * over_one_plus_t

        old = load(sets, base + operands[_SERIES_SOURCE])
        series = 2.0 * y0 * t * over_one_plus_t * reciprocal(one_minus_t)
        store(sets, base + operands[_SERIES_TARGET], old + series)
        # Add the two shunt arms. Each has two operands: the slot to read, and the slot for the sum.
        for shunt in range(_FIRST_SHUNT, _LINE_OPERANDS, 2):
            source, target = operands[shunt], operands[shunt + 1]
            store(sets, base + target, load(sets, base + source) + y0 * tanh)

        # Count a doubt where |tanh(θ/2)| is too large. A low Z0 makes the admittances larger, so the limit falls
        # smoothly from GROWTH_LIMIT for a high Z0 to LEAST_TANGENT_LIMIT for a low one.
        # The share is |Z0|²/(|Z0|² + LOW_Z0_OHMS²), which runs from 0 to 1.
        share_of_limit = reciprocal(1.0 + _SQUARED_LOW_Z0 * abs_squared(y0))
        squared_limit = _SQUARED_LEAST_TANGENT_LIMIT + SQUARED_GROWTH_LIMIT * share_of_limit
        add_to_real(sets, base + DOUBT_SLOT, exceeds(abs_squared(tanh), squared_limit))


@inlined
def stamp_table(
    operands: IntPointer, tables: DoublePointer, row_stride: int, sets: DoublePointer, set_count: int, stride: int
) -> None:
    """Add an admittance from a row of the tables to its edge. This serves any element that has no stamp of its own."""
    keep_loops_rolled()  # tells the compiler that unrolling these loops does not pay
    row = operands[0] * row_stride
    source = operands[1]
    target = operands[2]
    for slot_set in range(set_count):
        base = slot_set * stride
        # This reads the set's four values from NumPy's layout, in which real and imaginary parts alternate.
        admittance = load_interleaved(tables, row + slot_set * CELL)
        store(sets, base + target, load(sets, base + source) + admittance)
