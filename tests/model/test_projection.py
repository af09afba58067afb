import numpy as np
import pytest
from scipy.optimize import brentq

from infoacq_gym.model.projection import project


@pytest.mark.parametrize("width", [1, 2, 3, 7])
def test_projection_is_euclidean(width):
    rows = np.random.default_rng(width).normal(size=(60, width)) * np.logspace(-2, 2, 60)[:, None]
    for row, found in zip(rows, project(rows), strict=True):
        level = brentq(lambda x, r=row: np.maximum(r - x, 0).sum() - 1, -1e3, 1e3, xtol=1e-14)
        np.testing.assert_allclose(found, np.maximum(row - level, 0), atol=1e-11)
    mechanism = np.random.default_rng(0).dirichlet(np.ones(width), 60)
    assert np.array_equal(project(mechanism), mechanism)
    for same in (0, 1e308, -1e308):
        np.testing.assert_allclose(project(np.full((1, width), same)), 1 / width)
    assert project(np.array([[1.7e308] + [-1.7e308] * (width - 1)]))[0, 0] == 1
