"""Least squares on differences along the links of a graph."""

import numpy as np

from normcore import Floats, Integers


def solve_laplacian(links: Floats, pulls: Floats, sets: Integers) -> Floats:
    """Solve each protein's Laplacian system, with the sum over each connected set held at 0."""
    system = (sets[:, :, None] == sets[:, None, :]) - links
    diagonal = np.arange(links.shape[-1])
    system[:, diagonal, diagonal] += links.sum(axis=-1)
    return np.asarray(np.linalg.solve(system, pulls[..., None])[..., 0])
