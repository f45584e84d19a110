"""Rényi divergences between two laws on a few outcomes."""

import numpy as np
from scipy.special import logsumexp

ORDERS = np.array([1.001, 1.25, 1.5, 2, 3, 5, 10, 30, 100])[:, None]


def least_rho(first, second):
    """The least ρ with D_α ≤ αρ at each of these orders, in both directions."""
    p, q = np.log(first), np.log(second)
    moments = [logsumexp(ORDERS * a + (1 - ORDERS) * b, axis=1) for a, b in ((p, q), (q, p))]
    return float((moments / (ORDERS * (ORDERS - 1)).ravel()).max())
