"""How far a sum of ``v vᵀ`` has moved between two tables."""

import numpy as np


def moment_moved(one, other, squared_length, rows):
    """As a part of what `noisy_moment` allows. At most one product may come, and one go."""
    sizes = np.linalg.eigvalsh((other - one).astype(float)) / squared_length
    moved = sizes[np.abs(sizes) > 1e-12]
    assert len(moved) <= rows and len({*np.sign(moved)}) == len(moved)
    assert np.abs(sizes).max() <= 1
    return np.abs(moved).sum() / rows
