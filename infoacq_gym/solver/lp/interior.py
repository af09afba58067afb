"""The third solver: an interior-point method for a lone sender with hundreds of signals.

Such an LP has up to millions of rows, and so many bind that adding a few at a time is too slow.
This takes all at once, by Mehrotra's predictor and corrector, and Gondzio's further correctors.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.types import Floats

from .certificate import Answer
from .menu import Menu
from .newton import Newton

MOST_STEPS = 400
CORRECTORS, REFINEMENTS = 6, 3
STRIDE = 0.9  # of the way to the boundary
SPREAD = 10.0  # a product of room and price may be this many times off its target
FINE = 1e-12  # from this mean product down, the correctors are refined too
NEAR, PAST = 1e-8, 1e-18  # the sums of the products between which a certificate may come
GIVE = 1e-10  # of a row by unit of price, within a step. Signals that are alike leave no room.
PIECE = 16_384  # entries that stay in the processor's cache


class Move(NamedTuple):
    """A point or a direction. `room` is the rows' and then the lotteries', as are its `prices`."""

    room: Floats
    prices: Floats
    v: Floats


def _pieces(*arrays: Floats) -> Iterator[list[Floats]]:
    for start in range(0, len(arrays[0]), PIECE):
        yield [array[start : start + PIECE] for array in arrays]


def _reach(point: Floats, move: Floats, more: Floats | None = None, share: float = 0.0) -> float:
    """How many times the move, with a share of one more, can be made before an entry is 0."""
    if more is None:
        fall = min((b / a).min() for a, b in _pieces(point, move))
    else:
        fall = min(((b + share * c) / a).min() for a, b, c in _pieces(point, move, more))
    return float(1 / max(-fall, STRIDE))


def _add(total: Floats, share: float, more: Floats) -> None:
    for a, b in _pieces(total, more):
        a += share * b


def _flip(table: Floats) -> Floats:
    """The row of a true report points the other way."""
    np.fill_diagonal(table, -table.diagonal())
    return table


class _Path:
    """A point near the central path. It need not meet the rows until the end."""

    def __init__(self, menu: Menu) -> None:
        self.menu, self.limit = menu, menu.limits()
        n_signals, n_actions = menu.reward.shape
        room = np.full(self.limit.size + menu.reward.size, 1 / n_actions)
        np.fill_diagonal(self._split(room)[0], 1 / menu.reward.size)
        product = max(np.ptp(menu.reward, axis=1).mean(), 1e-12) / n_actions
        self.at = Move(room, product / room, np.zeros(n_signals))
        self._move, self._more = (Move(*map(np.empty_like, self.at)) for _ in range(2))
        self._weights = np.empty_like(room)

    def _split(self, entries: Floats) -> tuple[Floats, Floats]:
        rows, lotteries = np.split(entries, [self.limit.size])
        return rows.reshape(self.limit.shape), lotteries.reshape(self.menu.reward.shape)

    def answer(self) -> Answer:
        """This point."""
        x, prices = self._split(self.at.room)[1], self._split(self.at.prices)[0]
        return self.menu.answer(x, prices, self.limit)

    def _direct(self, newton: Newton, move: Move, refinements: int, *, whole: bool) -> None:
        """Turn the wanted changes of room times price, in `move.prices`, into their move.

        A `whole` move also mends the equations that the point misses.
        """
        at, utilities = self.at, self.menu.utilities
        (room, x), (table, lotteries) = self._split(at.room), self._split(move.room)
        for push, change, weight, price in _pieces(*move[:2], self._weights, at.prices):
            np.divide(change * weight, price, out=push)
        if whole:
            missing = x @ utilities.T
            np.subtract(at.v, missing, out=missing)
            _flip(missing)
            missing += self.limit
            missing -= room
            prices, of_x = self._split(at.prices)
            rows = table, prices, missing, self._split(self._weights)[0]
            for push, price, lack, weight in _pieces(*map(np.ravel, rows)):
                push += price - weight * lack
            lotteries += self.menu.reward + of_x
        _flip(table)
        forces = lotteries - table @ utilities, table.sum(axis=0)
        lotteries[:], move.v[:] = newton.solve(*forces, refinements)
        terms = np.column_stack([-lotteries, np.ones(len(x))]), np.vstack([utilities.T, move.v])
        _flip(np.matmul(*terms, out=table))
        if whole:
            table += missing
        for shift, change, weight, price in _pieces(*move[:2], self._weights, at.prices):
            np.multiply(change / price - shift, weight, out=change)
        _add(table.ravel(), GIVE, move.prices[: table.size])

    def _lengths(self) -> list[float]:
        return [min(1.0, _reach(self.at[side], self._move[side])) for side in range(2)]

    def _products(self, lengths: list[float]) -> Iterator[Floats]:
        """Room times price after the move, piece by piece."""
        for room, price, shift, change in _pieces(*self.at[:2], *self._move[:2]):
            yield (room + lengths[0] * shift) * (price + lengths[1] * change)

    def _centre(self, newton: Newton, target: float) -> None:
        """Lengthen the move, by correcting the products that would stray on a longer one."""
        move, more, lengths = self._move, self._more, self._lengths()
        for _ in range(CORRECTORS):
            before = lengths.copy()
            if min(before) > STRIDE:
                return
            products = self._products([min(1.0, 2 * length + 0.2) for length in lengths])
            for (wanted,), product in zip(_pieces(more.prices), products, strict=True):
                inside = np.clip(product, target / SPREAD, target * SPREAD)
                np.maximum(inside - product, -target * SPREAD, out=wanted)
            self._direct(newton, more, REFINEMENTS if target < FINE else 0, whole=False)
            for side in range(2):
                parts = self.at[side], move[side], more[side]
                length, share = max((min(1.0, _reach(*parts, s)), s) for s in (1.0, 0.5, 0.25))
                if length > lengths[side]:
                    lengths[side] = length
                    _add(move[side], share, more[side])
                    if side == 0:
                        _add(move.v, share, more.v)
            if all(new < 1.01 * old for new, old in zip(lengths, before, strict=True)):
                return

    def step(self) -> None:
        """Predict, correct and move."""
        at, move = self.at, self._move
        x = self._split(at.room)[1]
        of_rows, of_x = self._split(np.divide(at.prices, at.room, out=self._weights))
        of_rows /= 1 + GIVE * of_rows
        newton, total = Newton(self.menu, of_rows, 1 / of_x), float(at.room @ at.prices)
        np.negative(np.multiply(at.room, at.prices, out=move.prices), out=move.prices)
        self._direct(newton, move, 0, whole=True)
        left = sum(product.sum() for product in self._products(self._lengths())) / total
        target = float(np.clip(left**3, 0.01, 1.0)) * total / len(at.room)
        for entry, price, shift, change in _pieces(*at[:2], *move[:2]):
            change[:] = target - entry * price - shift * change
        self._direct(newton, move, REFINEMENTS, whole=True)
        self._centre(newton, target)
        primal, dual = (STRIDE * _reach(at[side], move[side]) for side in range(2))
        for entries, length, change in zip(at, (primal, dual, primal), move, strict=True):
            _add(entries, length, change)
        x /= x.sum(axis=1, keepdims=True)


def solve_menu(menu: Menu) -> Answer | None:
    """A certified answer, or None if the method fails."""
    path = _Path(menu)
    with suppress(ArithmeticError, np.linalg.LinAlgError), np.errstate(all="raise", under="ignore"):
        for _ in range(MOST_STEPS):
            path.step()
            gap = path.at.room @ path.at.prices
            if gap < NEAR and (answer := path.answer()).miss <= 1:
                return answer
            if gap < PAST:
                break
    return None
