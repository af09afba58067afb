"""The best mechanism whose every gain stays some standard errors below 0.

That constraint is convex, and a mechanism that ignores the reports always meets it. Cutting
planes approach it: each cut is a deviation's gain under the values that are worst for the last
solution. Only a mechanism that was checked against the constraint itself is returned.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from infoacq_gym._support.jit import call, kernel
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.constraints import Constraints, write_cut
from infoacq_gym.model.deviations import Operator, roles_of
from infoacq_gym.model.gains import moves_of

from .lp.batch import LPBatch

CUTS_A_STEP = 8
FREE = 1e-3  # a probability below this is taken to sit at 0
REMEMBERED = 48  # cuts that one answer hands to the next
# From moves [lane, any, class, action] and a role: the covariance of its values, times each.
Covariance = Callable[[Floats, int], Floats]


@kernel
def _add_cuts(
    model: Constraints,
    chosen: Ints,  # [cut, lane or row]
    values: Floats,  # [cut, class * action]
    cuts: Floats,
    n_cuts: Ints,
) -> None:
    for k in range(len(chosen)):
        lane, row = chosen[k, 0], chosen[k, 1]
        write_cut(model, values[k], row, cuts[lane, n_cuts[lane]])
        n_cuts[lane] += 1


def blind_best(objective: Floats) -> Floats:
    """[lane, class, action]: the best mechanism that ignores the reports."""
    best = np.eye(objective.shape[2])[objective.sum(axis=1).argmax(axis=1)]
    return np.repeat(best[:, None], objective.shape[1], axis=1)


def widened(z: float, mechanisms: Floats, noise: Any) -> Floats:
    """[lane]: the errors to ask for, so that z are left after choosing a mechanism like these.

    A mechanism is chosen where the noise flatters it. By Stein's lemma, at a margin of w errors
    each probability that is free to follow the noise hides about 1 / w of them. One that ignores
    the reports shows nothing, so then half of them all count. `noise` [lane] is the share of the
    estimates that has noise of its own at each class.
    """
    _, n_classes, n_actions = mechanisms.shape
    free = (mechanisms > FREE).sum(axis=(1, 2)) - n_classes
    blind = abs(mechanisms - mechanisms[:, :1]).max(axis=(1, 2)) < 1e-9
    free = np.where(blind, n_classes * (n_actions - 1) / 2, np.maximum(free, 0))
    return np.asarray((z + np.sqrt(z * z + 4 * noise * free)) / 2)


class CautiousLP:
    """For a batch of lanes, of which none affects another. Nothing is checked.

    A cut is made from a deviation's moves, which no data change. So those of the cuts that bound
    an answer are kept, and start the next one near its end.

    Args:
        operator: With a row for each constraint, and no shared slack.
        steps: The most LPs for one answer.
        overshoot: Cuts use this many times the errors asked for, which ends the steps sooner.
        most_binding: It stops at this many binding cuts, when an LP is slow and mostly noise.
    """

    def __init__(
        self,
        operator: Operator,
        shape: tuple[int, ...],
        steps: int,
        overshoot: float,
        most_binding: int,
    ) -> None:
        self._operator, self._steps, self._overshoot = operator, steps, overshoot
        self._most_binding, self._roles = most_binding, roles_of(operator)
        n_lanes, cells = shape[0], (shape[1], shape[2])
        kept = min(REMEMBERED, shape[1] * shape[2])
        most = kept + min(CUTS_A_STEP, operator.n_rows) * steps
        self.lp = LPBatch(operator, cells, n_lanes, most)
        self._moves, self._rows = np.zeros((n_lanes, most, *cells)), np.zeros((n_lanes, most), int)
        self._kept_moves, self._kept_rows = self._moves[:, :kept].copy(), self._rows[:, :kept] - 1
        self._last = np.full(shape, 1 / shape[2])

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        kept = {"kept moves": self._kept_moves, "kept rows": self._kept_rows}
        return kept | {"last": self._last, "safe fallbacks": self.lp.fallbacks}

    def solve(self, values: Floats, covariance: Covariance, least_z: float, noise: Any) -> Floats:
        """From values [player, lane, class, action]."""
        lp, best, z = self.lp, blind_best(values[0]), widened(least_z, self._last, noise)[:, None]
        lp.objective[...], lp.sender_values[...] = values[0], values[1:].swapaxes(0, 1)
        lp.forget()
        lp.wanted[:] = True
        margins = np.zeros(lp.slack.shape)  # of `best`: each gain plus z errors
        kept = self._kept_rows, self._kept_moves
        self._cut(*kept, self._spread(covariance, *kept), z)
        every_row = np.broadcast_to(np.arange(len(self._roles)), margins.shape)
        tried = self._last
        for step in range(self._steps + 1):
            moves = moves_of(self._operator, tried)
            spread = self._spread(covariance, every_row, moves)
            errors = _errors(moves, spread)
            gains = (moves * lp.sender_values.take(self._roles, axis=1)).sum(axis=(2, 3))
            excess = gains + z * errors
            # Rounding leaves a mechanism that ignores the reports a hair from 0.
            excess = np.where(abs(moves).sum(axis=(2, 3)) < 1e-12, 0, excess)
            self._improve((best, margins), (tried, excess))
            if step:
                gap = lp.bounds - (best * values[0]).sum(axis=(1, 2))
                lp.wanted &= (excess > 0).any(axis=1) & (gap > 1e-12)
                lp.wanted &= lp.binding_cuts().sum(axis=1) < self._most_binding
            if step == self._steps or not lp.wanted.any():
                break
            urgency = excess / np.maximum(errors, 1e-150) + (self._overshoot - 1) * z
            rows = np.argsort(-urgency, axis=1, kind="stable")[:, :CUTS_A_STEP]
            chosen = np.arange(len(rows))[:, None], rows
            rows = np.where((urgency[chosen] > 0) & (errors[chosen] > 0), rows, -1)
            self._cut(rows, moves[chosen], spread[chosen], z)
            lp.solve()
            tried = lp.mechanisms
        self._remember(best)
        return best

    def _spread(self, covariance: Covariance, rows: Ints, moves: Floats) -> Floats:
        """For each of the moves [lane, any, ...]: the covariance of its row's role, times it."""
        roles, spread = np.append(self._roles, 0)[rows], np.zeros_like(moves)
        for role in np.unique(roles).tolist():
            places = (roles == role).any(axis=0)  # which in other lanes may be another role's
            found = covariance(moves.compress(places, axis=1), role)
            spread[roles == role] = found[roles[:, places] == role]
        return spread

    def _improve(self, safe: tuple[Floats, Floats], tried: tuple[Floats, Floats]) -> None:
        """Move the safe mechanisms towards better ones, as far as convexity proves them safe."""
        (best, margins), (mechanisms, excess) = safe, tried
        shares = np.where(excess > 0, -margins / np.maximum(excess - margins, 1e-300), 1)
        better = ((mechanisms - best) * self.lp.objective).sum(axis=(1, 2)) > 0
        share = shares.min(axis=1, initial=1) * (better & self.lp.wanted)
        best += share[:, None, None] * (mechanisms - best)
        best[share == 1] = mechanisms[share == 1]
        margins[...] = np.minimum(margins + share[:, None] * (excess - margins), 0)

    def _cut(self, rows: Ints, moves: Floats, spread: Floats, z: Floats) -> None:
        """Add cuts for rows [lane, cut], where -1 is none and comes last, to the wanted lanes."""
        lp, valid = self.lp, self.lp.wanted[:, None] & (rows >= 0)
        lanes, places = np.nonzero(valid)[0], (lp.n_cuts[:, None] + valid.cumsum(axis=1) - 1)[valid]
        self._rows[lanes, places], self._moves[lanes, places] = rows[valid], moves[valid]
        reach = (self._overshoot * z / np.maximum(_errors(moves, spread), 1e-150))[valid]
        worst = (
            lp.sender_values[lanes, self._roles[rows[valid]]] + reach[:, None, None] * spread[valid]
        )
        chosen = np.ascontiguousarray(np.column_stack([lanes, rows[valid]]), np.int64)
        values = worst.reshape(len(lanes), lp.objective[0].size)
        call(_add_cuts, lp.constraints, chosen, values, lp.cuts, lp.n_cuts)

    def _remember(self, best: Floats) -> None:
        """Keep the cuts that bound each lane's last LP, and then its latest ones."""
        lp, self._last[...] = self.lp, best
        places = np.arange(self._rows.shape[1])
        merit = np.where(places < lp.n_cuts[:, None], places + len(places) * lp.binding_cuts(), -1)
        order = np.argsort(-merit, axis=1, kind="stable")[:, : self._kept_rows.shape[1]]
        chosen = np.arange(len(order))[:, None], order
        self._kept_rows[...] = np.where(merit[chosen] >= 0, self._rows[chosen], -1)
        self._kept_moves[...] = self._moves[chosen]


def _errors(moves: Floats, spread: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum((moves * spread).sum(axis=(2, 3)), 0)))
