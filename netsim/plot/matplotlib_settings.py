"""Keeps MPLBACKEND and the user's matplotlibrc from breaking a picture. Import this before matplotlib."""

import locale
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from netsim.errors import NetsimError

# These say how a window behaves and how fonts are stored, not what a picture looks like.
_LEFT_TO_THE_USER = (
    *("backend", "interactive", "toolbar", "keymap.", "figure.raise_window", "savefig.directory"),
    *("macosx.", "tk.", "webagg.", "pdf.fonttype", "svg.fonttype", "svg.hashsalt"),
)
_FONT = "DejaVu Sans"  # it comes with matplotlib, and has Ω, ∠ and ∞


def _import_matplotlib() -> Any:
    """Import matplotlib and return it, whatever MPLBACKEND says.

    matplotlib refuses to be imported if it does not know the backend, though writing a file needs none. So the variable
    is hidden during the import, and its backend is chosen afterwards if that works.
    """
    # If matplotlib is loaded already, it has its backend, and that is left alone.
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except UnicodeDecodeError:
        raise NetsimError("matplotlib cannot read your matplotlibrc; save that file as UTF-8") from None
    except locale.Error:
        raise NetsimError("your locale is not installed; take axes.formatter.use_locale out of matplotlibrc") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    # Jupyter sets MPLBACKEND to its "inline" backend, and a shell command that a notebook starts inherits the variable.
    # That backend can show a figure only within IPython, so it is ignored anywhere else.
    is_inline_outside_ipython = "inline" in (backend or "") and "IPython" not in sys.modules
    if backend and not is_inline_outside_ipython:
        with suppress(ValueError, RuntimeError):  # an unknown backend is ignored
            matplotlib.rcParams["backend"] = backend
    return matplotlib


_matplotlib = _import_matplotlib()


@contextmanager
def own_style() -> Iterator[None]:
    """Use matplotlib's default settings within the block, since the layout of netsim's pictures is made for them.

    The user's fonts stay as fallbacks, to supply the letters that matplotlib's own font lacks.
    """
    current, defaults = _matplotlib.rcParams, _matplotlib.rcParamsDefault
    keys = (key for key in defaults if not key.startswith(_LEFT_TO_THE_USER))
    settings = {key: defaults[key] for key in keys if current[key] != defaults[key]}
    # netsim's font comes first, and dict.fromkeys drops any repeats.
    settings["font.family"] = list(dict.fromkeys([_FONT, *_installed_fonts(current["font.family"])]))
    with _matplotlib.rc_context(settings):
        yield


def _installed_fonts(families: list[str]) -> Iterator[str]:
    """Yield the installed font for each of the user's font families, such as "DejaVu Serif" for "serif".

    A family that is not installed is skipped, since matplotlib would complain of it whenever it draws text.
    """
    from matplotlib.font_manager import FontProperties, findfont, get_font

    for family in families:
        with suppress(ValueError):  # findfont raises this for a family that is not installed
            path = findfont(FontProperties(family=[family]), fallback_to_default=False)
            yield get_font(path).family_name
