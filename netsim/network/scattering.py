"""S-parameters as plain data: the record that operations take and return, and on which every result is built.

An entry of S may be *unmeasured*. An analyser that drives only one port (a one-path analyser) still saves a whole
matrix, with zeros in the other columns. Whatever would use such an entry as a number must refuse or warn.
"""

from dataclasses import dataclass, field

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.errors import NetsimError, warn
from netsim.network.forms import check_form, to_form
from netsim.network.unmeasured import COMMENT_FOR_REAL_ZEROS, Entries, entries_where, is_blank, listed_entries
from netsim.units import frequency_span_text, listed_frequencies


@dataclass(eq=False, repr=False)
class Scattering:
    """The S-parameters of a network with P ports at F frequencies, in power waves."""

    f: Reals  # (F,), in hertz
    s: Complexes  # (F, P, P)
    z0: Complexes  # (F, P), the reference impedances in ohms
    # The correlation of the outgoing noise waves over k·290 K, (F, P, P). It is None until something asks for it.
    noise: Complexes | None = field(default=None, kw_only=True)
    # The (row, column) of each entry for which `s` holds only a placeholder.
    unmeasured: Entries = field(default=frozenset(), kw_only=True)

    @property
    def nports(self) -> int:
        """The number of ports."""
        return int(self.s.shape[1])

    @property
    def span(self) -> str:
        """The range of the frequencies as text for a message, such as "1 MHz to 3 GHz"."""
        return frequency_span_text(self.f)

    @property
    def label(self) -> str:
        """The words by which a message refers to this network."""
        return "the network"

    def has_zeros_for_unmeasured(self) -> bool:
        """Return whether zeros stand in for the unmeasured entries, and not NaN or other numbers.

        Zeros might be real after all, so a message about them also says how to declare that.
        """
        # Each of these is (P, P), with a flag for each entry of S.
        is_always_zero_or_nan = is_blank(self.s)
        is_always_nan = np.isnan(self.s).all(axis=0)
        entries_of_zeros = entries_where(is_always_zero_or_nan & ~is_always_nan)
        return self.unmeasured.issubset(entries_of_zeros)

    def explain_unmeasured(self) -> str:
        """Return the end of a message, which names the unmeasured entries.

        If they were only taken for unmeasured because they are zero, it also tells how to declare the zeros real.
        """
        names = listed_entries(self.unmeasured)
        if not self.has_zeros_for_unmeasured():
            return f"{self.label} has no values for {names}"
        return (
            f"{self.label} has only zeros for {names}, as a one-path analyser saves them. "
            f"If the zeros are real, {COMMENT_FOR_REAL_ZEROS}, or set network.unmeasured = [] in Python"
        )

    def require_measured(self, what: str) -> None:
        """Raise NetsimError if an entry is unmeasured. `what` is something that needs all of S."""
        if self.unmeasured:
            raise NetsimError(f"{what} needs what was not measured: {self.explain_unmeasured()}")

    def matrix(self, form: str) -> Complexes:
        """Return the matrix of a form such as "z" or "abcd". Where it does not exist, it is NaN, with a warning.

        Raises NetsimError if the network has no such form, or if an entry is unmeasured and the form is not "s".
        """
        if form == "s":
            return self.s
        check_form(form, self.nports)
        what = f"the {form.upper()} matrix"
        self.require_measured(what)
        return self._warn_of_new_nans(to_form(form, self.s, self.z0), what)

    def with_new_s(
        self, s: Complexes, z0: Complexes, noise: Complexes | None = None, what: str = "the result"
    ) -> "Scattering":
        """Return the outcome of an operation on this network: another S, Z0 and noise at the same frequencies.

        Where the operation has made S NaN, a warning says that `what` does not exist there.
        """
        return Scattering(self.f, self._warn_of_new_nans(s, what), z0, noise=noise)

    def _warn_of_new_nans(self, matrices: Complexes, what: str) -> Complexes:
        """Return `matrices`, which were worked out from S, after a warning if they are NaN where S is not.

        Such a NaN means that `what`, such as "the Z matrix", does not exist at that frequency.
        """
        is_missing = np.isnan(matrices).any(axis=(1, 2)) & ~np.isnan(self.s).any(axis=(1, 2))
        if is_missing.any():
            warn(f"{what} does not exist at {listed_frequencies(self.f[is_missing])}; it is NaN there")
        return matrices


def without_ports(f: Reals) -> Scattering:
    """Return the empty S-parameters of a circuit that has no ports, whose results are voltages and currents."""
    s = np.empty((len(f), 0, 0), dtype=np.complex128)
    z0 = np.empty((len(f), 0), dtype=np.complex128)
    return Scattering(f, s, z0)
