"""The paper's LP on a learner's own estimates: the checked face of the solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, are_distributions, flag, number, numbers
from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.pickling import refill, stamped, unstamped
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.classes import MAX_ENTRIES
from infoacq_gym.model.constraints import shares_slack
from infoacq_gym.model.deviations import build_operator, maps_of, roles_of, shares_held, type_counts
from infoacq_gym.model.gains import gains_of, moves_of
from infoacq_gym.model.problem import Problem, check_problem
from infoacq_gym.solver.cautious import CautiousLP
from infoacq_gym.solver.lp.batch import LPBatch

SAFE_STEPS, OVERSHOOT, MOST_BINDING = 6, 1.1, 30
LARGEST = 1e100


@kernel
def _are_valid(inputs: Floats, slack: Floats, shared: bool) -> bool:
    """What `_refuse_numbers` checks, for all values in one flat array and slack [lane, row]."""
    valid = True
    for entry in range(len(inputs)):
        valid &= abs(inputs[entry]) <= LARGEST
    for lane in range(len(slack)):
        for row in range(slack.shape[1]):
            valid &= slack[lane, row] >= 0 and not (shared and slack[lane, row] != slack[lane, 0])
    return valid


class Planner:
    """Solves a problem's linear program again and again, each time from its last answer.

    Values are [class, action], the probability of the class times the action's expected utility
    in it. The paper calls them r. They may have any sign and scale. With a leading axis of lanes,
    each lane has a program of its own, and the results have that axis too.

    The senders' values may have a first axis of roles, or be a list by role. They need it unless
    the problem shows that all senders have one utility.

    Every result is a fresh array. Bad input raises `InputError`, and changes nothing.

    Args:
        problem: What the agent is told, as in `env.unwrapped.problem`.
        apart: Under "all" and "collusion", give each swap its own slack instead of a shared one.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("InfoAcqFull-v0").unwrapped
        >>> receiver_values = env.game.joint.T @ env.game.receiver_utility
        >>> sender_values = env.game.joint.T @ env.game.sender_utility
        >>> planner = Planner(env.problem)
        >>> mechanism = planner.solve(receiver_values, sender_values, slack=0.01)
        >>> print(planner.gains(mechanism, sender_values).max().round(6))
        0.01
    """

    def __init__(self, problem: Problem, *, apart: bool = False) -> None:
        check_problem(problem)
        self._problem, self._shape = problem, (problem.n_classes, problem.n_actions)
        self._operator = build_operator(problem, problem.deviations, apart=apart)
        self._are_alike = problem.n_roles == 1 or problem.sender_utility is not None
        self._apart = flag("apart", apart)
        self._cautious: CautiousLP | None = None
        self._lanes: tuple[int, ...] | None = None  # of the last call: (), or (n_lanes,)
        self._last_shapes: Any = None  # of its values

    @property
    def deviations(self) -> Ints:
        """[deviation, signal]: what each deviation reports, in the order of slack and prices."""
        return maps_of(self._operator)

    @property
    def roles(self) -> Ints:
        """[deviation]: the role of the sender who deviates."""
        return roles_of(self._operator)

    @property
    def exposure(self) -> Floats:
        """[deviation, class]: the chance that the deviation is a lie, for a sender in the class."""
        held = type_counts(self._problem.classes, self._problem.deviations)
        row, signal, _ = self._operator.swaps.T
        exposure = np.zeros((self._operator.n_rows, len(held)))
        np.add.at(exposure, row, shares_held(held, self._operator.n_signals).T[signal])
        return exposure

    @property
    def prices(self) -> Floats:
        """[deviation]: the value that a unit of each slack would add, at the last answer."""
        if self._lanes is None:
            raise InputError("There are no prices yet. Call solve() first.")
        return np.array(self._lp.prices.reshape(*self._lanes, -1))

    def solve(
        self, receiver_values: Any, sender_values: Any, slack: Any = 0.0, *, lanes: Any = True
    ) -> Floats:
        """The receiver's best mechanism among those where no deviation gains over `slack`.

        Args:
            receiver_values, sender_values: The estimates, such as those of `Totals.values`.
            slack: A number or [deviation], at least 0. `inf` drops a constraint. With lanes it may
                also be [lane, 1] or [lane, deviation], and a flat list is never one a lane. Under
                "all" and "collusion", the swaps share one number a lane.
            lanes: True or False for each lane, to solve only some. The others give their last
                answer, and their later ones are as if this call had not been made.
        """
        receiver = numbers("receiver_values", receiver_values)
        sender, batch = numbers("sender_values", sender_values), receiver.shape[:-2]
        as_before = (receiver.shape, sender.shape) == self._last_shapes
        if not as_before:
            self._read_by_role(sender, like=self._read("receiver_values", receiver))
        if type(slack) is not float:
            slack = self._read_slack(slack, batch)
        if lanes is not True and (np.shape(lanes) != batch or np.asarray(lanes).dtype != bool):
            raise InputError(f"lanes must be True or False for each lane, not {lanes!r}.")
        if not as_before:
            self._refuse_numbers(receiver, sender, slack)
            self._lp_for(batch)
            self._last_shapes = receiver.shape, sender.shape
        lp = self._lp
        lp.objective[...], self._by_role[...], lp.slack[...] = receiver, sender, slack
        if not self._are_valid():
            self._refuse_numbers(receiver, sender, slack)
        lp.wanted[:] = lanes
        lp.solve()
        return lp.mechanisms.copy() if batch else np.array(lp.mechanisms[0])

    def solve_safely(
        self,
        receiver_values: Any,
        sender_values: Any,
        covariance: Callable[..., Any],
        z: float,
        *,
        noise: Any = 1.0,
    ) -> Floats:
        """A mechanism, nearly the best, whose every gain plus `z` standard errors is at most 0.

        Args:
            receiver_values, sender_values: As for `solve`.
            covariance: A function that gives, for a stack of tables like `moves`, the covariance
                matrix of the senders' values times each table, in the same shape. With several
                roles, its second argument is the role whose values are meant. For independent
                errors of 0.01, it is `lambda moves: 1e-4 * moves`.
            z: How many standard errors the margin has.
            noise: From 0 to 1, or [lane]: the share of the estimates that has noise of its own at
                each class. A mechanism can follow such noise, so z is widened for it.
        """
        receiver = self._read("receiver_values", receiver_values)
        _refuse_infinite(receiver_values=receiver)
        senders = self._read_by_role(sender_values, like=receiver)
        if shares_slack(self._operator):
            raise InputError("Each swap needs its own margin. Make the planner with apart=True.")
        self._refuse_too_many_moves()
        if not callable(covariance):
            raise InputError("covariance must be a function, such as lambda moves: 1e-4 * moves.")
        noise = numbers("noise", noise)
        if noise.shape not in ((), receiver.shape[:-2]) or not ((noise >= 0) & (noise <= 1)).all():
            raise InputError(f"noise must be a number from 0 to 1, or one a lane, not {noise}.")

        def checked(moves: Floats, role: int) -> Floats:
            shown = moves.copy() if receiver.ndim == 3 else moves[0].copy()
            found = covariance(shown, role) if len(senders) > 1 else covariance(shown)
            spread = numbers("The result of covariance()", found)
            if spread.shape != shown.shape:
                raise InputError(f"covariance() gave the shape {spread.shape}, not {shown.shape}.")
            _refuse_infinite(covariance=spread)
            terms = spread * shown
            if (terms.sum(axis=(-2, -1)) < -1e-6 * abs(terms).sum(axis=(-2, -1)) - 1e-12).any():
                raise InputError("covariance() gave a negative variance. Check its signs.")
            return spread.reshape(moves.shape).astype(np.float64)

        values = np.array([receiver, *senders], np.float64)
        values = values.reshape(len(values), -1, *self._shape)
        values[0] /= np.maximum(abs(values[0]).max(axis=2).sum(axis=1), 1e-300)[:, None, None]
        cautious = self._cautious_for(len(values[0]))
        return cautious.solve(values, checked, number("z", z), noise).reshape(receiver.shape)

    def _cautious_for(self, n_lanes: int) -> CautiousLP:
        if self._cautious is None or len(self._cautious.lp.slack) != n_lanes:
            shape = n_lanes, *self._shape
            self._cautious = CautiousLP(self._operator, shape, SAFE_STEPS, OVERSHOOT, MOST_BINDING)
        return self._cautious

    def gains(self, mechanism: Any, sender_values: Any) -> Floats:
        """What a sender gains by each deviation, as [deviation].

        Args:
            mechanism: [class, action].
            sender_values: As for `solve`.
        """
        played = self._read_mechanism("mechanism", mechanism)
        senders = self._read_by_role(sender_values, like=played)
        by_lane = senders.reshape(len(senders), -1, *self._shape).swapaxes(0, 1)
        gains = gains_of(self._operator, played.reshape(-1, *self._shape), by_lane)
        return gains.reshape(*played.shape[:-2], -1)

    def moves(self, mechanism: Any) -> Floats:
        """The weight of each of its role's values in each gain, as [deviation, class, action].

        A gain is linear in the values, so these carry the values' errors over to it.

        Args:
            mechanism: [class, action].
        """
        played = self._read("mechanism", mechanism)
        _refuse_infinite(mechanism=played)
        self._refuse_too_many_moves()
        moves = moves_of(self._operator, played.reshape(-1, *self._shape))
        return moves if played.ndim == 3 else np.asarray(moves[0])

    def _refuse_too_many_moves(self) -> None:
        if (entries := self._operator.n_rows * self._shape[0] * self._shape[1]) > MAX_ENTRIES:
            raise InputError(
                f"Deviations times classes times actions must stay within {MAX_ENTRIES:,} for "
                f"this, and here it is {entries:,}. Use ex_ante or a list of maps."
            )

    def _read_mechanism(self, name: str, value: Any) -> Array:
        mechanism = self._read(name, value)
        if not are_distributions(mechanism):
            raise InputError(f"Each row of {name} must be a distribution over the actions.")
        return mechanism

    def _read_by_role(self, value: Any, like: Array) -> Array:
        """The senders' values, as [role] and then the axes of `like`."""
        array, shape = numbers("sender_values", value), (self._problem.n_roles, *like.shape)
        if array.shape != shape and not (self._are_alike and array.shape == like.shape):
            wanted = f"{like.shape}, like the first" if self._are_alike else f"{shape}, by role"
            raise InputError(f"sender_values has shape {array.shape}. Give {wanted}.")
        _refuse_infinite(sender_values=array)
        return np.broadcast_to(array, shape)

    def _read(self, name: str, value: Any) -> Array:
        array = numbers(name, value)
        if array.shape[-2:] != self._shape or array.ndim > 3 or not array.size:
            raise InputError(
                f"{name} has shape {array.shape}. Give [class, action], here {self._shape}, or "
                "[lane, class, action]."
            )
        return array

    def _read_slack(self, value: Any, lanes: tuple[int, ...]) -> Array:
        slack, rows = numbers("slack", value), self._operator.n_rows
        shapes = [(), (rows,), *([(*lanes, 1), (*lanes, rows)] if lanes else [])]
        if slack.shape not in shapes:
            by_lane = f" For one a lane, give {shapes[2]}, or {shapes[3]}." if lanes else ""
            raise InputError(
                f"slack has shape {slack.shape}. Give a number, or one for each of the {rows} "
                f"deviations.{by_lane}"
            )
        return slack

    def _refuse_numbers(self, receiver: Array, sender: Array, slack: Any) -> None:
        _refuse_infinite(receiver_values=receiver, sender_values=sender)
        slack = np.atleast_1d(slack)
        if len(bad := slack[~(slack >= 0)]):
            raise InputError(f"slack holds {bad[0]}. Give at least 0, or inf for no constraint.")
        if shares_slack(self._operator) and (slack != slack[..., :1]).any():
            raise InputError(
                f"Under the deviations {self._problem.deviations!r}, all swaps share one slack. "
                "Give one number, or make the planner with apart=True."
            )

    def _lp_for(self, lanes: tuple[int, ...]) -> LPBatch:
        if lanes != self._lanes:
            self._lanes, self._lp = lanes, LPBatch(self._operator, self._shape, *lanes)
            by_role = self._lp.sender_values.swapaxes(0, 1)
            self._by_role, self._last_shapes = by_role if lanes else by_role[:, 0], None
            inputs = self._lp.values, self._lp.slack
            self._are_valid = Bound(_are_valid, *inputs, shares_slack(self._operator))
        return self._lp

    def _arrays(self) -> dict[str, Array]:
        arrays = {} if self._cautious is None else self._cautious.arrays()
        if self._lanes is not None:
            arrays |= self._lp.arrays()
        return arrays

    def __getstate__(self) -> dict[str, Any]:
        arguments = {"problem": self._problem, "apart": self._apart}
        return stamped(arguments | {"lanes": self._lanes, "arrays": self._arrays()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamped(state)
        Planner.__init__(self, state["problem"], apart=state["apart"])
        if state["lanes"] is not None:
            self._lp_for(state["lanes"])
        if "last" in state["arrays"]:
            self._cautious_for(len(state["arrays"]["last"]))
        refill(self._arrays(), state["arrays"])
        if "units" in state["arrays"]:  # in which version 2 kept the prices
            self._lp.prices *= state["arrays"]["units"][:, None]


def fallbacks_of(planner: Planner) -> Any:
    """[lane]: how many of its LPs went to HiGHS."""
    arrays = planner._arrays()
    return arrays.get("fallbacks", 0) + arrays.get("safe fallbacks", 0)


def _refuse_infinite(**arrays: Array) -> None:
    for name, array in arrays.items():
        if len(bad := np.argwhere(~(abs(array.astype(np.float64)) <= LARGEST))):
            raise InputError(
                f"{name}{bad[0].tolist()} is {array[*bad[0]]}. Give finite numbers, up to "
                f"{LARGEST:g}. A mean over no rounds is the usual cause."
            )
