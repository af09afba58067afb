"""The paper's LP on a learner's own estimates: the checked face of the solver."""

from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, are_distributions, numbers
from infoacq_gym._support.jit import Bound
from infoacq_gym._support.pickling import refill, stamped, unstamped
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.classes import MAX_ENTRIES
from infoacq_gym.model.deviations import build_operator, maps_of
from infoacq_gym.model.gains import gains_of, moves_of
from infoacq_gym.model.problem import Problem, check_problem
from infoacq_gym.solver.lp.batch import LPBatch
from infoacq_gym.solver.lp.inputs import LARGEST, admit_inputs


class Planner:
    """Solves a problem's LP again and again, each time from the basis of the last answer.

    Values are [class, action], already weighted by the class's probability, as the paper's r.
    With a leading axis of lanes, each lane has an LP and a basis of its own, and the results
    have that axis too. Every result is a fresh array.
    """

    def __init__(self, problem: Problem) -> None:
        check_problem(problem)
        self._problem, self._shape = problem, (problem.n_classes, problem.n_actions)
        classes = np.array(problem.classes, dtype=np.int64)
        self._operator = build_operator(classes, problem.n_actions, problem.deviations)
        self._lanes: tuple[int, ...] | None = None  # of the last call: (), or (n_lanes,)

    @property
    def deviations(self) -> Ints:
        """[deviation, signal]: what each deviation reports, in the order of slack and prices."""
        return maps_of(self._operator)

    @property
    def prices(self) -> Floats:
        """[deviation]: the value that a unit of each slack would add, at the last answer."""
        if self._lanes is None:
            raise InputError("There are no prices yet. Call solve() first.")
        return np.asarray((self._lp.prices * self._price_units[:, None]).reshape(*self._lanes, -1))

    def solve(self, receiver_values: Any, sender_values: Any, slack: Any = 0.0) -> Floats:
        """The receiver's best mechanism among those where no deviation gains over `slack`.

        Args:
            slack: A number or [deviation], at least 0 and maybe infinite. With lanes, also
                [lane, 1] or [lane, deviation]. Under "all", a lane's deviations share one number.
        """
        receiver = self._read("receiver_values", receiver_values)
        sender = self._read("sender_values", sender_values, like=receiver)
        lanes = receiver.shape[:-2]
        if type(slack) is not float:
            slack = self._read_slack(slack, lanes)
        if lanes != self._lanes:
            self._refuse_numbers(receiver, sender, slack)
            self._resize(lanes)
        lp = self._lp
        lp.objective[...], lp.sender_values[...], lp.slack[...] = receiver, sender, slack
        if not self._admit():
            self._refuse_numbers(receiver, sender, slack)
        lp.solve()
        return lp.mechanisms.copy() if lanes else np.array(lp.mechanisms[0])

    def gains(self, mechanism: Any, sender_values: Any) -> Floats:
        """[deviation]: what a sender with these values gains by each deviation."""
        played = self._read("mechanism", mechanism)
        sender = self._read("sender_values", sender_values, like=played)
        _refuse_infinite(mechanism=played, sender_values=sender)
        if not are_distributions(played):
            raise InputError("Each row of mechanism must be a distribution over the actions.")
        gains = gains_of(self._operator, *(x.reshape(-1, *self._shape) for x in (played, sender)))
        return gains.reshape(*played.shape[:-2], -1)

    def moves(self, mechanism: Any) -> Floats:
        """[deviation, class, action]: the weights of the senders' values in each gain.

        A gain is linear in the values, so these carry the values' errors over to it.
        """
        played = self._read("mechanism", mechanism)
        _refuse_infinite(mechanism=played)
        if (entries := self._operator.n_rows * self._shape[0] * self._shape[1]) > MAX_ENTRIES:
            raise InputError(
                f"Deviations times classes times actions must stay within {MAX_ENTRIES:,} for "
                f"this, and here it is {entries:,}. Use ex_ante or a list of maps."
            )
        moves = moves_of(self._operator, played.reshape(-1, *self._shape))
        return moves if played.ndim == 3 else np.asarray(moves[0])

    def _read(self, name: str, value: Any, like: Array | None = None) -> Array:
        array = numbers(name, value)
        if like is not None and array.shape != like.shape:
            raise InputError(f"{name} has shape {array.shape}. Give {like.shape}, like the first.")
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
        for bad in slack[~(slack >= 0)][:1]:
            raise InputError(f"slack holds {bad}. Give at least 0, or inf for no constraint.")
        if self._problem.deviations == "all" and (slack != slack[..., :1]).any():
            raise InputError(
                'Under the deviations "all", the swaps of all signals share one slack. Give one '
                'number, or plan on dataclasses.replace(problem, deviations="ex_interim").'
            )

    def _resize(self, lanes: tuple[int, ...]) -> None:
        self._lanes, self._lp = lanes, LPBatch(self._operator, self._shape, *lanes)
        lp = self._lp
        self._price_units = np.ones(len(lp.slack))
        inputs = lp.objective, lp.sender_values, lp.slack
        self._admit = Bound(admit_inputs, self._operator, *inputs, self._price_units)

    def _arrays(self) -> dict[str, Array]:
        return {} if self._lanes is None else self._lp.arrays() | {"units": self._price_units}

    def __getstate__(self) -> dict[str, Any]:
        return stamped({"problem": self._problem, "lanes": self._lanes, "arrays": self._arrays()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamped(state)
        Planner.__init__(self, state["problem"])
        if state["lanes"] is not None:
            self._resize(state["lanes"])
        refill(self._arrays(), state["arrays"])


def fallbacks_of(planner: Planner) -> Any:
    """[lane]: how many of its LPs went to HiGHS."""
    return planner._arrays().get("fallbacks", 0)


def _refuse_infinite(**arrays: Array) -> None:
    for name, array in arrays.items():
        for index in np.argwhere(~(abs(array.astype(np.float64)) <= LARGEST))[:1].tolist():
            raise InputError(
                f"{name}{index} is {array[tuple(index)]}. Give finite numbers, up to {LARGEST:g}. "
                "A mean over no rounds is the usual cause."
            )
