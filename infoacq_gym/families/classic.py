"""Juries, delegation and the paper's hard pairs, from their parameters."""

import numpy as np

from infoacq_gym._support.checks import choice, number, whole
from infoacq_gym.model.classes import check_size
from infoacq_gym.model.game import Game


def jury(
    n_senders: int = 3,
    *,
    accuracy: float = 0.7,
    prior_guilty: float = 0.5,
    receiver_threshold: float = 0.5,
    sender_threshold: float = 0.9,
) -> Game:
    """Jurors who each see the truth with probability `accuracy`, and a judge.

    A player with threshold q loses q by convicting the innocent and 1 - q by acquitting the
    guilty, so it wants to convict when guilt is more likely than q.

    Args:
        n_senders: The number of jurors.
        accuracy: The chance that a juror's signal is right.
        prior_guilty: The chance of guilt.
        receiver_threshold: The judge's q.
        sender_threshold: The jurors' q.

    Example:
        >>> from infoacq_gym import audit
        >>> audit(jury(5, sender_threshold=0.5), "plurality").lie
        'tell the truth'
    """
    accuracy = number("accuracy", accuracy, 0, 1)
    guilty = number("prior_guilty", prior_guilty, 0, 1)
    judge = number("receiver_threshold", receiver_threshold, 0, 1)
    juror = number("sender_threshold", sender_threshold, 0, 1)
    return Game(
        n_senders,
        prior=[1 - guilty, guilty],
        signaling=[[accuracy, 1 - accuracy], [1 - accuracy, accuracy]],
        receiver_utility=[[1, 1 - judge], [judge, 1]],
        sender_utility=[[1, 1 - juror], [juror, 1]],
        states=["innocent", "guilty"],
        signals=["innocent", "guilty"],
        actions=["acquit", "convict"],
    )


def impossibility(instance: str, epsilon: float = 0.05) -> Game:
    """Instance "x" or "y" of Theorem 4.1. Following the report is IC in "y" alone.

    Args:
        instance: "x" or "y".
        epsilon: The theorem's ε, by which the two differ.

    Example:
        >>> from infoacq_gym import solve
        >>> [round(solve(impossibility(instance)).value, 2) for instance in "xy"]
        [0.5, 0.95]
    """
    epsilon = number("epsilon", epsilon, 0, 0.25)
    noise = (4 if choice("instance", instance, "xy") == "x" else 2) * epsilon
    return Game(
        1,
        prior=[0.5, 0.5],
        signaling=[[1 - noise, noise], [0, 1]],
        receiver_utility=[[1, 0], [0, 1]],
        sender_utility=[[1, 0], [0, 2 * epsilon]],
        states=["theta1", "theta2"],
        signals=["s1", "s2"],
        actions=["a", "b"],
    )


def lower_bound(instance: str, epsilon: float = 0.05) -> Game:
    """Instance "x" or "y" of Theorem 6.2. IC costs the receiver nothing in "x" alone.

    The sender gets 1 for action b in the first state, as the theorem's proof needs.

    Args:
        instance: "x" or "y".
        epsilon: The theorem's ε, by which the two differ.

    Example:
        >>> from infoacq_gym import solve
        >>> [round(solve(lower_bound(instance)).value, 2) for instance in "xy"]
        [1.0, 0.67]
    """
    epsilon = number("epsilon", epsilon, 0, 1 / 3)
    shift = epsilon if choice("instance", instance, "xy") == "y" else -epsilon
    return Game(
        1,
        prior=[1 / 3 + shift, 1 / 3 - shift, 1 / 3],
        signaling=[[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]],
        receiver_utility=[[1, 0], [1, 0], [0, 1]],
        sender_utility=[[0.5, 1], [0.5, 0], [0, 1]],
        states=["theta1", "theta2", "theta3"],
        signals=["s1", "s2", "s3"],
        actions=["a", "b"],
    )


def delegation(n_states: int = 5, bias: float = 0.2) -> Game:
    """One expert who knows the state and wants an action `bias` above it.

    States and actions are the midpoints of `n_states` equal cells of [0, 1]. Losses are
    quadratic, and the expert's is divided by `(1 + abs(bias))²` to keep utilities in [0, 1].

    Args:
        n_states: The number of states, of signals and of actions.
        bias: How far above the state the expert's best action is.

    Example:
        >>> from infoacq_gym import solve
        >>> round(solve(delegation()).value, 3)
        0.984
    """
    n_states = whole("n_states", n_states, most=10_000)
    bias = number("bias", bias, -1, 1)
    check_size(1, n_states, n_states, n_states)
    grid = (np.arange(n_states) + 0.5) / n_states
    miss = grid[None, :] - grid[:, None]
    names = [f"{point:.4g}" for point in grid]
    return Game(
        1,
        prior=np.full(n_states, 1 / n_states),
        signaling=np.eye(n_states),
        receiver_utility=1 - miss**2,
        sender_utility=1 - ((miss - bias) / (1 + abs(bias))) ** 2,
        states=names,
        signals=names,
        actions=names,
    )
