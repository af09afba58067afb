"""The Newton equations of an interior-point method on a `Menu`.

Each row has one lottery and one v, so the lotteries are eliminated one by one, and an equation a
signal is left. A lottery meets the rows only in as many directions as the utilities have.
"""

import numpy as np
from scipy.linalg import cho_solve
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf

from infoacq_gym._support.types import Floats

from .menu import Menu

BATCH = 1_000_000  # entries of the lotteries that are eliminated together
RIDGES = (1e-15, 1e-13, 1e-11, 1e-9)  # the least of these that makes up for rounding is used


class Newton:
    """The equations at one point, factorised.

    Args:
        weights: [report, held], each row's price over its room.
        freedom: [report, action], each probability over its price.
    """

    def __init__(self, menu: Menu, weights: Floats, freedom: Floats) -> None:
        self._utilities, self._weights, self._freedom = menu.utilities, weights, freedom
        self._keys = np.arange(len(freedom)), freedom.argmax(axis=1)
        self._roots, self._shares = np.sqrt(freedom), freedom / freedom.sum(axis=1, keepdims=True)
        self._axes = np.empty((len(freedom), sum(menu.tastes.shape), len(menu.tastes)))
        totals = weights.sum(axis=0)
        matrix = np.diag(totals).T
        size = max(1, BATCH // menu.types.size)
        for start in range(0, len(freedom), size):
            relief = self._eliminate(menu, slice(start, start + size))
            matrix = dsyrk(-1.0, relief.T, 1.0, matrix, lower=True, overwrite_c=True)
        diagonal = matrix.diagonal().copy()
        for ridge in RIDGES:
            np.fill_diagonal(matrix, diagonal + ridge * totals)
            self._factor, failed = dpotrf(matrix, lower=True, clean=False)
            if not failed:
                return
        raise np.linalg.LinAlgError("The Newton equations are singular.")

    def _eliminate(self, menu: Menu, reports: slice) -> Floats:
        """[direction, held]: a root of what these lotteries take off the equations of v."""
        roots = np.sqrt(self._weights[reports])
        basis, sizes = np.linalg.qr(roots[:, :, None] * menu.types)
        tastes = menu.tastes - menu.tastes.T[self._keys[1][reports], :, None]
        tastes -= tastes @ self._shares[reports, :, None]
        tastes *= self._roots[reports, None]
        unit, axes = np.broadcast_to(np.eye(len(menu.tastes)), sizes.shape), self._axes[reports]
        stack = np.concatenate([(sizes @ tastes).swapaxes(1, 2), unit], axis=1)
        # The rows' sizes span 14 digits. Largest first, a QR keeps each row's own; an SVD does not.
        order = np.argsort(-np.abs(stack).max(axis=2), axis=1)[:, :, None]
        np.put_along_axis(axes, order, np.linalg.qr(np.take_along_axis(stack, order, 1))[0], 1)
        kept = axes[:, -len(menu.tastes) :]
        squares, turn = np.linalg.eigh(unit - kept @ kept.swapaxes(1, 2))
        turn *= np.sqrt(np.maximum(squares, 0.0))[:, None]
        relief = (basis @ turn).swapaxes(1, 2) * roots[:, None]
        return np.asarray(relief.reshape(-1, roots.shape[1]))

    def _level(self, force: Floats) -> Floats:
        """A force on all actions alike moves nothing, and would cost digits."""
        return np.asarray(force - force[self._keys][:, None])

    def _give(self, force: Floats) -> Floats:
        """How each lottery moves under a force, while v stays."""
        move = self._level(force)
        move = (move - (move * self._shares).sum(axis=1, keepdims=True)) * self._roots
        move = np.pad(move, ((0, 0), (0, self._axes.shape[2])))[:, :, None]
        for _ in range(2):  # the second projection removes the rounding of the first
            move -= self._axes @ (self._axes.swapaxes(1, 2) @ move)
        move = move[:, : force.shape[1], 0] * self._roots
        move -= move.sum(axis=1, keepdims=True) * self._shares
        return np.asarray(move)

    def _rough(self, force: Floats) -> Floats:
        on_x, on_v = force[:, :-1], force[:, -1]
        pull = (self._weights.T @ self._give(on_x) * self._utilities).sum(axis=1)
        v = cho_solve((self._factor, True), on_v + pull, check_finite=False)
        return np.column_stack(
            [self._give(on_x + self._weights @ (self._utilities * v[:, None])), v]
        )

    def _force(self, move: Floats) -> Floats:
        x, v = move[:, :-1], move[:, -1]
        strain = x @ self._utilities.T
        strain -= v
        strain *= self._weights
        on_x = self._level(strain @ self._utilities + x / self._freedom)
        return np.column_stack([on_x, -strain.sum(axis=0)])

    def solve(self, on_x: Floats, on_v: Floats, refinements: int) -> tuple[Floats, Floats]:
        """The moves of x and v, refined by conjugate gradients."""
        force = np.column_stack([self._level(on_x), on_v])
        rest = heading = self._rough(force)
        move, first = np.zeros_like(force), np.vdot(force, rest)
        error = first
        for _ in range(refinements):
            if error <= 1e-16 * abs(first):
                break
            response = self._force(heading)
            length = error / np.vdot(heading, response)
            move, force = move + length * heading, force - length * response
            rest = self._rough(force)
            error, before = np.vdot(force, rest), error
            heading = rest + error / before * heading
        move += rest
        return move[:, :-1], move[:, -1]
