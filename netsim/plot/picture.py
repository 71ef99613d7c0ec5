"""netsim's matplotlib figure, which needs no pyplot to be saved or shown."""

import io
import sys
from typing import Any

from netsim.plot.matplotlib_settings import own_style

# isort: split
from matplotlib.figure import Figure

from netsim.plot.scene import Scene


class Picture(Figure):
    """A figure that renders in netsim's own style, whatever the user's matplotlib settings are.

    matplotlib reads its settings again when it renders, which may be long after a figure was made.
    """

    scene: Scene  # what it shows, if that is curves; a page is made from this

    def draw(self, renderer: Any) -> None:
        """Render the figure, in netsim's style."""
        with own_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save the figure as matplotlib does, in netsim's style."""
        with own_style():
            super().savefig(*arguments, **options)

    def png(self) -> bytes:
        """Return the figure as the bytes of a PNG file. A notebook shows it by way of this."""
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()

    _repr_png_ = png

    def show(self, warn: bool = True) -> None:
        """Show the figure in the notebook, or else in a window until the user closes it.

        This replaces matplotlib's `show`, which works only for figures that pyplot made. `warn` is matplotlib's
        argument, and is used only for such a figure.
        """
        # IPython is optional, so it is never imported here. If it is running, it is among the loaded modules.
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if hasattr(shell, "kernel"):  # a notebook's shell has a kernel, and a terminal's has none
            sys.modules["IPython.display"].display(self)
        elif self.canvas.manager:  # the figure belongs to a pyplot window already
            super().show(warn)
        else:
            from netsim.plot.window import Window

            # A Window calls a function to make its figure. This one ignores pyplot's options and returns this figure.
            Window(lambda **_: self).open(until_closed=True)
