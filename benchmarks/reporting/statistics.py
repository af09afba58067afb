"""Estimates with 95% intervals over seeds, as pure functions of arrays."""

import functools
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.types import Floats

RESAMPLES = 2000
MOST_RESAMPLED = 1000  # seeds; beyond them the normal interval is as good, and needs no memory
_ENDS = (0.025, 0.975)
_SPREAD = np.array([0, -1.959964, 1.959964])


class Estimate(NamedTuple):
    """A figure and its 95% interval, which is NaN for one seed."""

    mean: float
    low: float
    high: float


@functools.lru_cache(maxsize=4)
def _weights(n: int, seed: int) -> Floats:
    return np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), RESAMPLES) / n


def _resampled_means(samples: Floats, seed: int) -> Floats:
    return np.asarray(np.tensordot(_weights(len(samples), seed), samples, 1))


def bootstrap(samples: Floats, seed: int = 0) -> Floats:
    """[mean, low or high, ...] of samples [seed, ...], by the percentile bootstrap."""
    n, mean = len(samples), samples.mean(axis=0)
    if n == 1:
        return np.array([mean, mean * np.nan, mean * np.nan])
    if n > MOST_RESAMPLED:
        return np.asarray(mean + np.multiply.outer(_SPREAD, samples.std(axis=0) / n**0.5))
    return np.array([mean, *np.quantile(_resampled_means(samples, seed), _ENDS, axis=0)])


def ratio(top: Floats, bottom: Floats) -> Estimate:
    """Of the means of two samples [seed], paired by seed. `bottom` must have a positive mean."""
    value = float(top.mean() / bottom.mean())
    if not 1 < len(top) <= MOST_RESAMPLED:  # by the delta method
        return Estimate(*(value + bootstrap(top - value * bottom) / bottom.mean()))
    tops, bottoms = _resampled_means(np.column_stack([top, bottom]), 0).T
    return Estimate(value, *np.quantile(tops / np.maximum(bottoms, 1e-300), _ENDS))


def _middle_mean(samples: Floats) -> Floats:
    """SciPy's `trim_mean` at 25% over the last axis, without its second of importing."""
    n = samples.shape[-1]
    return np.asarray(np.sort(samples)[..., n // 4 : n - n // 4].mean(axis=-1))


def interquartile_mean(samples: Floats, seed: int = 0) -> Estimate:
    """Of the middle half of samples [seed, game], with seeds resampled apart for each game."""
    (n, n_games), value = samples.shape, float(_middle_mean(samples.ravel()))
    if n == 1:
        return Estimate(value, np.nan, np.nan)
    if n > MOST_RESAMPLED:
        winsorised = np.clip(samples, *np.quantile(samples, [0.25, 0.75]))
        return Estimate(
            *(value + _SPREAD * 2 * np.sqrt(winsorised.var(axis=0).sum() / n) / n_games)
        )
    rng, chunk = np.random.default_rng(seed), max(min(2_000_000 // samples.size, RESAMPLES), 1)
    means = []
    for first in range(0, RESAMPLES, chunk):
        picks = rng.integers(n, size=(min(chunk, RESAMPLES - first), n, n_games))
        means.append(_middle_mean(samples[picks, np.arange(n_games)].reshape(len(picks), -1)))
    return Estimate(value, *np.quantile(np.concatenate(means), _ENDS))


def growth(rounds: Floats, values: Floats) -> float:
    """The slope of log value against log round, over the last tenfold. NaN without one."""
    last = rounds >= rounds[-1] / 10
    if rounds[-1] < 10 or values[last].min() < 1e-9:
        return float("nan")
    return float(np.polyfit(np.log(rounds[last]), np.log(values[last]), 1)[0])
