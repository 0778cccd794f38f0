"""Principal components of standardised values."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Floats

KEPT_PCT = 85.0


class Components(NamedTuple):
    """The principal components, the largest first."""

    variances: Floats  # the eigenvalues of the correlation matrix, the largest first
    axes: Floats  # unit eigenvectors, a column each

    @property
    def shares_pct(self) -> Floats:
        """Each component's share of the variance."""
        return np.asarray(100 * self.variances / self.variances.sum())

    @property
    def kept(self) -> int:
        """How many components are needed for KEPT_PCT of the variance."""
        return components_to_keep(self.shares_pct)

    @property
    def loadings(self) -> Floats:
        """The correlation of each variable with each component."""
        return np.asarray(self.axes * np.sqrt(self.variances))


def components_to_keep(shares_pct: Floats) -> int:
    """The fewest components that hold KEPT_PCT of the variance."""
    return min(len(shares_pct), int(np.searchsorted(np.cumsum(shares_pct), KEPT_PCT - 1e-9)) + 1)


def principal_components(standardised: Floats) -> Components:
    """The components of a table with a standardised column for each variable."""
    _, singular, axes = np.linalg.svd(standardised, full_matrices=False)
    signs = np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])  # so that every machine gives the same
    return Components(singular**2 / len(standardised), axes.T * signs)
