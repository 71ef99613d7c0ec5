"""Shows a figure in a window. This needs pyplot and a display, so it is imported only when a window is wanted."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from netsim.plot.matplotlib_settings import own_style

# isort: split
import matplotlib
from matplotlib import pyplot
from matplotlib.backends.registry import BackendFilter, backend_registry
from matplotlib.figure import Figure

from netsim.errors import NetsimError


@own_style()
def _new_figure(make: Any) -> Figure:
    """Return the figure of the pyplot window named "netsim". If there is none yet, pyplot calls `make` to create it."""
    return pyplot.figure("netsim", layout="constrained", FigureClass=make)


def _figure_of_any_backend(make: Callable[..., Figure]) -> Figure:
    """Return a window's figure, so that a broken backend in the user's settings does not keep the window from opening.

    The user's backend, which is matplotlib's link to a toolkit such as Tk, is tried first, and then matplotlib's own
    choice. A backend is any module, so it may raise any exception. Raises NetsimError if both fail.
    """
    with suppress(Exception):
        return _new_figure(make)
    try:
        pyplot.switch_backend(matplotlib.rcParamsDefault["backend"])  # the default is "take the first that works"
        return _new_figure(make)
    except Exception as error:
        raise NetsimError(f"cannot open a window: {error}") from None


class Window:
    """A window with the figure that `make` returns. Making one raises NetsimError if there is no display."""

    def __init__(self, make: Callable[..., Figure]) -> None:
        """Make the window's figure, and check that matplotlib's backend can show it and not only write files."""
        self.figure = _figure_of_any_backend(make)
        headless = backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)  # type: ignore[no-untyped-call]
        if matplotlib.get_backend().lower() in headless:
            raise NetsimError(
                "cannot open a window: there is no display, or neither Tk nor Qt; write a picture with -o"
            )

    def wait(self, seconds: float) -> bool:
        """Handle the window's events for so many seconds, and return whether it is still open.

        --watch calls this in place of sleeping, so that the window keeps responding while the files are watched.
        """
        if self.figure.stale:  # it has changed since it was last drawn
            self.figure.canvas.draw_idle()
        self.figure.canvas.start_event_loop(seconds)
        return pyplot.fignum_exists("netsim")

    def open(self, *, until_closed: bool) -> None:
        """Show the window. With `until_closed`, return only when the user has closed it."""
        pyplot.show(block=until_closed)
