"""The static fields of parallel strips in cross-section, by the boundary-element method.

Each flat face of metal is cut into panels, with a uniform charge on each. A line charge has a potential of
−ln(distance)/2π, and image charges stand for the substrate and its ground. Setting the potential at one point on each
panel to its conductor's voltage gives a linear system for the charges, and so the capacitances.

x runs across the strips, and y upwards from the top of the substrate, or from midway between two planes. Lengths are
in units of the substrate's thickness, and capacitances in units of ε0. The mesh always has the same number of panels
and moves smoothly with the dimensions, so the results are smooth too.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from netsim.arrays import Reals

# The strips lie on a substrate over "metal", on a substrate over "air", or midway "between" two planes of metal.
Stack = Literal["metal", "air", "between"]

# With this many panels on each wide face and each side of a strip, results are within 0.1 % of the reference values.
_PANELS_ACROSS = 20
_PANELS_UP = 6
# A ground beside the strips should be endless. It is this many times as wide as all the other dimensions together.
_GROUND_REACH = 60.0
# A panel has this in place of a strip's index if it belongs to such a ground.
_GROUND = -1
# The step of the finite difference in Wheeler's rule, as a share of the smallest dimension.
_RECESSION = 1e-3
# The depths of the images that stand for the substrate. With no plane below it, they must reach much deeper.
_IMAGE_DEPTHS = {"metal": (2, 4, 6, 9, 14, 22), "air": (2, 4, 6.5, 11, 19, 34, 62, 115, 220)}
# The images' charges are fitted at these spatial frequencies. Beyond the last, the substrate's far side has no effect.
_FITTED_WAVE_NUMBERS = np.geomspace(1e-4, 8, 120)
# A wide panel between two planes gets more points of Gauss's rule, up to this many pairs.
_MOST_GAUSS_PAIRS = 20
# Between two planes, the potential has died away to rounding long before sinh has this argument. It must not overflow.
_MOST_SINH_ARGUMENT = 40
# This keeps the logarithm of a distance of 0 finite.
_TINY = 1e-300


class Geometry(NamedTuple):
    """A cross-section: strips of one thickness from left to right, with the gaps between them."""

    stack: Stack
    er: float
    thickness: float
    widths: tuple[float, ...]
    gaps: tuple[float, ...]
    ground_gap: float | None = None  # the gap to a coplanar ground on either side, if there are such grounds


class Fields(NamedTuple):
    """The matrices of a unit length of the strips, each with the shape (…, strips, strips)."""

    capacitance: Reals  # Maxwell's matrix, from the strips' voltages to their charges
    in_air: Reals  # the same with no substrate; its inverse is L/µ0
    squares: Reals  # the resistance over the surface resistance, R/Rs; it is 0 for strips of no thickness


class _Face(NamedTuple):
    """A flat surface of metal, with its panels."""

    strip: int  # the index of its strip, or _GROUND
    is_upright: bool
    level: float  # its x if it is upright, and else its y
    marks: Reals  # positions along it: by turns the end of a panel, and the point where a panel's potential is taken

    @property
    def panel_ends(self) -> Reals:
        """Return the positions along the face at which its panels begin and end."""
        return self.marks[::2]

    @property
    def match_points(self) -> Reals:
        """Return the position along the face at which each panel's potential is set to the conductor's voltage."""
        return self.marks[1::2]


def solve_fields(geometry: Geometry) -> Fields:
    """Return the capacitance and resistance matrices of a cross-section."""
    # On a busy machine BLAS's threads wait for each other, a hundred times as long as so small a system takes.
    with _thread_pools().limit(limits=1):
        return _fields_of(geometry)


@lru_cache(1)
def _thread_pools() -> Any:
    """Return the controller of BLAS's threads. It is made once, since it must search the loaded libraries."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _fields_of(geometry: Geometry) -> Fields:
    """Solve for the capacitances with and without the substrate, and once more for the resistance."""
    in_air, capacitance = _capacitances(geometry, recession=0.0, ers=(1.0, geometry.er))
    if not geometry.thickness:
        return Fields(capacitance, in_air, np.zeros_like(in_air))
    # Wheeler's incremental-inductance rule: R/Rs = d(L/µ0)/dn, where every metal surface recedes by n.
    # The step must be small beside every dimension, of which the substrate's thickness is 1.
    smallest = min(geometry.thickness, 1.0, *geometry.widths, *geometry.gaps, geometry.ground_gap or 1.0)
    step = _RECESSION * smallest
    (receded_in_air,) = _capacitances(geometry, recession=step, ers=(1.0,))
    squares = (np.linalg.inv(receded_in_air) - np.linalg.inv(in_air)) / step
    return Fields(capacitance, in_air, squares)


def _graded_marks(panels: int, size: float, detail: float) -> Reals:
    """Return positions from −1 to 1 across a face: alternately a panel's end, and the point where its potential is set.

    Charge gathers at a conductor's edges, so the panels are smaller there. `size` is the face's width, and `detail` is
    the distance to other metal. The closer that metal is, the more the panels crowd towards the edges.
    """
    # The sine crowds the marks as the charge on a lone strip's edges needs, and the tanh adds to that near other metal.
    steepness = np.log1p(size / detail) / 2
    sine_spaced = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2 * panels + 1))
    return np.asarray(np.tanh(steepness * sine_spaced) / np.tanh(steepness))


def _mesh(geometry: Geometry, recession: float) -> list[_Face]:
    """Cut all the metal into flat faces, and each face into panels.

    Every surface is first moved into the metal by `recession`, since the resistance is found from how that changes the
    inductance. A face's "marks" are positions along it: alternately a panel's end, and the point where that panel's
    potential is set.
    """
    stack, _, thickness, widths, gaps, ground_gap = geometry
    ground_gaps = [ground_gap] if ground_gap else []
    middle_y = 0.0 if stack == "between" else thickness / 2
    half_thickness = thickness / 2 - recession
    # A strip's sides carry less of the charge than its faces, so their panels are graded more gently, by the factor 4.
    side_detail = 4 * min([*gaps, *ground_gaps, 1.0])
    side_marks = middle_y + half_thickness * _graded_marks(_PANELS_UP, thickness or 1.0, side_detail)

    def faces_of(strip: int, marks: Reals, sides: Sequence[float]) -> list[_Face]:
        """Return a conductor's bottom and top, and an upright face at each x in `sides`. Thin metal is one face."""
        if not thickness:
            return [_Face(strip, is_upright=False, level=0.0, marks=marks)]
        bottom = _Face(strip, is_upright=False, level=middle_y - half_thickness, marks=marks)
        top = _Face(strip, is_upright=False, level=middle_y + half_thickness, marks=marks)
        return [bottom, top, *(_Face(strip, is_upright=True, level=x, marks=side_marks) for x in sides)]

    faces = []
    whole_width = sum(widths) + sum(gaps)
    for strip, width in enumerate(widths):
        centre = sum(widths[:strip]) + sum(gaps[:strip]) + width / 2 - whole_width / 2
        left_gap = [gaps[strip - 1]] if strip > 0 else []
        right_gap = [gaps[strip]] if strip < len(gaps) else []
        gaps_beside = [*left_gap, *right_gap, *ground_gaps]
        # `detail` is the distance to other metal: about the least of those gaps and the substrate's thickness, 1.
        # Unlike min(), this formula has no kink, so the results stay smooth in the dimensions.
        detail = 1 / (1 + sum(1 / gap for gap in gaps_beside) / 2)
        marks = centre + (width / 2 - recession) * _graded_marks(_PANELS_ACROSS, width, detail)
        faces += faces_of(strip, marks, sides=[marks[0], marks[-1]])
    if ground_gap:
        # The left ground is the right one's mirror image. Each has an upright side only at its inner edge.
        right = whole_width / 2 + ground_gap + recession + _ground_marks(whole_width, ground_gap)
        faces += faces_of(_GROUND, right, sides=[right[0]])
        faces += faces_of(_GROUND, -right[::-1], sides=[-right[0]])
    return faces


def _ground_marks(whole_width: float, ground_gap: float) -> Reals:
    """Return the ends and match points of a coplanar ground's panels, as distances from its inner edge.

    The panels are small at that edge, where the charge gathers, and grow exponentially away from it.
    """
    # This is the scale of the first panels: a quarter of about the smaller of the gap and the substrate's thickness, 1.
    detail = 1 / (1 / ground_gap + 1) / 4
    reach = _GROUND_REACH * (whole_width + ground_gap + 1)
    evenly_spaced = np.linspace(0, np.arccosh(1 + reach / detail), 2 * _PANELS_ACROSS + 1)
    return np.asarray(detail * (np.cosh(evenly_spaced) - 1))


def _capacitances(geometry: Geometry, recession: float, ers: Sequence[float]) -> list[Reals]:
    """Return the capacitance matrix for each permittivity in `ers`, with all metal receded by `recession`."""
    faces = _mesh(geometry, recession)
    x, y, strip_of_panel = _match_points(faces)
    # Each column is one excitation: 1 V on one strip, and 0 V on all other metal.
    volts = (strip_of_panel[:, None] == np.arange(len(geometry.widths))).astype(float)
    # Each potential here is 2π times that of a unit charge on a panel, which is −ln(distance) in free space.
    in_free_space = -_mean_log_distances(faces, x, y)  # (points, panels)

    if geometry.stack == "between":
        potentials = in_free_space + _effect_of_planes(faces, x, y, spacing=1 + 2 * recession)
        in_air = _solve_capacitance(potentials, volts, is_neutral=False)
        return [er * in_air for er in ers]  # One dielectric fills all the space, so C is proportional to er.

    # Image charges below the strips stand for the substrate and its ground plane. Without a substrate, the only one
    # is the mirror image in that plane, at twice the plane's depth of 1 + recession.
    has_substrate = max(ers) > 1
    depths = (0, *_IMAGE_DEPTHS[geometry.stack]) if has_substrate else (0, 2 + 2 * recession)
    # Mirroring the match points gives the same distances as mirroring the panels.
    mirrored_y = -y - np.array(depths)[:, None]
    of_unit_images = -_mean_log_distances(faces, x, mirrored_y)  # (depths, points, panels)
    matrices = []
    for er in ers:
        # Without a substrate only two depths are in use, and the charges at all further depths are 0.
        image_charges = _image_charges(geometry.stack, er)[: len(depths)]
        potentials = in_free_space + np.tensordot(image_charges, of_unit_images, 1)
        matrices.append(_solve_capacitance(potentials, volts, is_neutral=geometry.stack == "air"))
    return matrices


def _match_points(faces: list[_Face]) -> tuple[Reals, Reals, Reals]:
    """Return x and y of the point at which each panel's potential is taken, and the index of each panel's strip."""
    xs, ys, strips = [], [], []
    for face in faces:
        along = face.match_points
        across = np.full(len(along), face.level)
        xs.append(across if face.is_upright else along)
        ys.append(along if face.is_upright else across)
        strips.append(np.full(len(along), face.strip))
    return np.concatenate(xs), np.concatenate(ys), np.concatenate(strips)


def _solve_capacitance(potentials: Reals, volts: Reals, *, is_neutral: bool) -> Reals:
    """Solve for the panels' charges, and add them up by strip to give the capacitance matrix.

    `potentials` is 2π times the potential at each match point of a unit charge on each panel. `volts` has a column for
    each strip, with 1 on its panels. If there is no ground plane, `is_neutral` makes the charges add up to 0.
    """
    if is_neutral:
        # The further equation is the sum of the charges, and the further unknown is an offset of all potentials.
        potentials = np.pad(potentials, (0, 1), constant_values=1)
        potentials[-1, -1] = 0
        volts = np.pad(volts, ((0, 1), (0, 0)))
    capacitance = 2 * np.pi * volts.T @ np.linalg.solve(potentials, volts)
    # The true matrix is symmetric, and matching at points leaves it only nearly so.
    return np.asarray((capacitance + capacitance.T) / 2)


def _mean_log_distances(faces: list[_Face], x: Reals, y: Reals) -> Reals:
    """Return ln(distance) from each point (x, y), averaged over each panel, with the shape (…, points, panels).

    That is −2π times the potential at the point of a unit charge on the panel, in free space.
    """
    columns = []
    for face in faces:
        along, across = (y, x) if face.is_upright else (x, y)
        # With a along the face and d across it, ∫ ln√(a² + d²) da = a·ln(a² + d²)/2 + d·atan(a/d) − a.
        a = face.panel_ends - along[..., None]
        d = np.abs(face.level - across)[..., None]
        integral = a * np.log(a * a + d * d + _TINY) / 2 + d * np.arctan2(a, d)
        columns.append(np.diff(integral) / np.diff(face.panel_ends) - 1)  # the last term, −a, gives the −1
    return np.concatenate(columns, axis=-1)


@lru_cache(maxsize=64)
def _image_charges(stack: Stack, er: float) -> Reals:
    """Return the images of a unit charge above the substrate: one mirrored in its surface, and one for each depth.

    The exact images form an endless series. These few are fitted to the same reflection of the potential.
    """
    depths = np.array(_IMAGE_DEPTHS[stack])
    if er == 1:
        charges = np.zeros(1 + len(depths))
        if stack == "metal":
            charges[1] = -1.0  # the mirror image in the ground plane
        return charges
    # A potential that varies across the strips with the wave number k is reflected by −contrast at the substrate's
    # surface, and by `below` at its far side. An image at a depth adds its charge times exp(−k·depth).
    k = _FITTED_WAVE_NUMBERS
    contrast = (er - 1) / (er + 1)
    below = -1.0 if stack == "metal" else contrast
    round_trip = np.exp(-2 * k)
    reflection = (below * round_trip - contrast) / (1 - contrast * below * round_trip)
    # The potential at the surface is 1 + reflection. Dividing by it makes the fit minimise the relative error.
    basis = np.exp(-np.outer(k, depths)) / (1 + reflection)[:, None]
    target = (reflection + contrast) / (1 + reflection)
    deep_charges = np.linalg.lstsq(basis, target)[0]
    return np.append(-contrast, deep_charges)


def _effect_of_planes(faces: list[_Face], x: Reals, y: Reals, spacing: float) -> Reals:
    """Return what two ground planes add to 2π times the potential at each point of a unit charge on each panel.

    That is the whole potential between the planes, less the −ln(distance) of free space. What is left is smooth, so
    Gauss's rule can average it over a panel. The shape is (points, panels).
    """
    scale = np.pi / (2 * spacing)
    point_x, point_y = x[:, None, None], y[:, None, None]
    columns = []
    for face in faces:
        ends = face.panel_ends
        panel_widths = np.diff(ends)
        # One pair of points serves a narrow panel. Each half of the planes' spacing, 1, in its width adds a pair.
        # That makes 1 + 2·width, and the further 0.5 rounds it to the nearest whole number.
        pairs = min(int(1.5 + 2 * panel_widths.max()), _MOST_GAUSS_PAIRS)
        nodes, weights = _gauss_rule(2 * pairs)  # an even number has no node on a panel's middle
        along = (ends[1:] + ends[:-1])[:, None] / 2 + panel_widths[:, None] / 2 * nodes
        source_x, source_y = (face.level, along) if face.is_upright else (along, face.level)
        dx = point_x - source_x
        dy = point_y - source_y
        # With s = π/(2·spacing), 2π·potential = ½·ln[(sinh²(s·dx) + cos²(s·(y + y′)))/(sinh²(s·dx) + sin²(s·dy))].
        sinh_squared = np.sinh(np.minimum(scale * np.abs(dx), _MOST_SINH_ARGUMENT)) ** 2
        ratio = (sinh_squared + np.cos(scale * (point_y + source_y)) ** 2) / (sinh_squared + np.sin(scale * dy) ** 2)
        # The 4 is that ½, and the weights' sum of 2.
        columns.append(np.log(ratio * (dx * dx + dy * dy)) @ weights / 4)
    return np.concatenate(columns, axis=-1)


# This gives the nodes and the weights of the Gauss–Legendre rule with so many points.
_gauss_rule = lru_cache(np.polynomial.legendre.leggauss)
