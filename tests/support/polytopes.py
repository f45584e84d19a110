"""Polytopes of known volume. Each function returns ``A``, ``b`` and the volume."""

import itertools
import math

import numpy as np


def cube(d):
    return np.vstack([np.eye(d), -np.eye(d)]), np.ones(2 * d), 2.0**d


def simplex(d):
    return np.vstack([-np.eye(d), np.ones(d)]), np.r_[np.zeros(d), 1.0], 1 / math.factorial(d)


def cross_polytope(d):
    signs = np.array(list(itertools.product([-1.0, 1.0], repeat=d)))
    return signs, np.ones(2**d), 2.0**d / math.factorial(d)


def skewed(polytope):
    """A copy that is turned, squeezed 10^6 to 1, turned again and moved off the origin."""
    A, b, volume = polytope
    d = A.shape[1]
    rng = np.random.default_rng(d)
    first, second = (np.linalg.qr(rng.normal(size=(d, d)))[0] for _ in range(2))
    squeeze = np.geomspace(1, 1e6, d)
    A = A @ first @ np.diag(squeeze) @ second
    return A, b + A @ rng.normal(size=d), volume / float(squeeze.prod())
