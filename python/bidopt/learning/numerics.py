"""Small numerical tools, in NumPy alone, since `fit` runs without SciPy."""

import math
from typing import Any, NamedTuple

import numpy as np

from bidopt._base.checks import Floats

Z80 = 1.2816
"""A normal variable lies within this many standard deviations of its mean with a chance of 80%."""


class Estimate(NamedTuple):
    """A posterior mean, and the ends of an interval that holds the truth with a chance of 80%."""

    mean: Floats
    low: Floats
    high: Floats


def lognormal_estimate(mean: Floats, deviation: Floats) -> Estimate:
    """The estimate of a positive figure whose logarithm has this standard deviation. The interval holds the mean."""
    median = mean * np.exp(-0.5 * np.minimum(deviation, Z80) ** 2)
    return Estimate(mean, median * np.exp(-Z80 * deviation), median * np.exp(Z80 * deviation))


def gamma_estimate(mean: Floats, shape: Floats) -> Estimate:
    """The estimate of a figure with a Gamma posterior, by the cube-root approximation of Wilson and Hilferty."""
    third = 1 / (3 * np.sqrt(np.maximum(shape, 0.3)))  # The approximation fails for smaller shapes.
    low, high = (mean * np.maximum(1 - third**2 + z * third, 0) ** 3 for z in (-Z80, Z80))
    return Estimate(mean, low, high)


def posterior_weights(scores: Floats) -> Floats:
    """Weights that add up to 1, from their logarithms up to a constant."""
    weights: Floats = np.exp(scores - scores.max())
    return weights / float(weights.sum())


def normal_cdf(z: Floats) -> Floats:
    """The chance that a standard normal variable is under `z`."""
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(-z / math.sqrt(2)) / 2)


def log_gamma(x: Floats) -> Floats:
    """The logarithm of the Gamma function, to within 1e-5, by Stirling's series at `x + 2`."""
    y = x + 2
    return (
        (y - 0.5) * np.log(y) - y + 0.5 * math.log(2 * math.pi) + (1 - 1 / (30 * y * y)) / (12 * y) - np.log(x * x + x)
    )


def wright_omega(z: Any) -> Any:
    """The `w` for which `w + log(w) = z`, by one Newton step from Winitzki's approximation."""
    z = np.maximum(z, -40)
    soft = np.maximum(z, 0) + np.log1p(np.exp(-np.minimum(abs(z), 40)))
    w = soft * (1 - np.log1p(soft) / (2 + soft))
    return w * (1 + z - np.log(w)) / (1 + w)


def sums(index: Any, figures: Any, count: int) -> Floats:
    """The sum of the figures at each index from 0 to `count - 1`."""
    return np.asarray(np.bincount(index, figures, count), np.float64)


def weighted_mean(figures: Any, weights: Any, otherwise: float = 0.0) -> float:
    """The weighted mean, or `otherwise` if nothing has weight."""
    total = float(np.sum(weights))
    return float(np.sum(figures * weights)) / total if total > 0 else otherwise
