"""What a model shows of how it was trained. What it does not show stays unknown."""

import math
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs.marks import is_privileged, rounds_played
from infoacq_gym.envs.reach import Facts


def rounds_updated_on(model: Any) -> int:
    """About the fewest rounds that explain the model's updates. `learn` restarts only the clock."""
    updates = model._n_updates
    if not isinstance(model, OffPolicyAlgorithm):
        return int(updates // getattr(model, "n_epochs", 1) * model.n_steps * model.n_envs)
    frequency, unit = model.train_freq.frequency, model.train_freq.unit.value  # type: ignore[union-attr]
    batch = frequency * model.n_envs
    if not updates or unit != "step" or model.gradient_steps == 0:
        return 0
    rounds = updates if model.gradient_steps < 0 else updates // model.gradient_steps * batch
    return int(rounds + max(model.learning_starts - batch, 0))


def has_foreign_weights(model: Any) -> bool:
    """Whether its weights show more training than its own, as after `set_parameters`."""
    batches = 1  # of one update
    if not isinstance(model, OffPolicyAlgorithm) and getattr(model, "batch_size", None):
        batches = math.ceil(model.n_steps * model.n_envs / model.batch_size)
    optimizers = (vars(part).get("optimizer") for part in model.policy.modules())
    states = (s for optimizer in optimizers for s in getattr(optimizer, "state", {}).values())
    if any(state.get("step", 0) > model._n_updates * batches for state in states):
        return True
    return not (model._n_updates or _is_as_initialised(model.policy))


def _is_as_initialised(policy: Any) -> bool:
    """A new policy's biases are 0, or its critic equals its target. Any other leaves no sign."""
    if getattr(policy, "ortho_init", False) and hasattr(policy, "action_net"):
        return not policy.action_net.bias.any()
    if not hasattr(policy, "critic_target"):
        return False
    pairs = zip(policy.critic.parameters(), policy.critic_target.parameters(), strict=True)
    return all(one.equal(other) for one, other in pairs)


def practice_of(model: Any) -> int | None:
    """Its rounds of training, unless some of them have dropped out of the count."""
    counted = rounds_updated_on(model) <= model.num_timesteps and not has_foreign_weights(model)
    return int(model.num_timesteps) if counted else None


def is_accounted_for(model: Any, all_facts: list[Facts]) -> bool:
    """Whether the environment that it was made with, or the given one, played enough rounds."""
    first = rounds_played(model.action_space, model.n_envs)
    given = sum(facts.rounds_played for facts in all_facts) if all_facts else None
    needed = max(model.num_timesteps, rounds_updated_on(model))
    return any(played is not None and played >= needed for played in (first, given))


def privilege_of(model: Any, all_facts: list[Facts], stated: bool) -> bool | None:
    """`stated` says that the user named the environment, as the one that it was trained in."""
    if is_privileged(model.action_space):
        return True
    if any(facts.privileged and (stated or facts.rounds_played) for facts in all_facts):
        return True
    return False if is_accounted_for(model, all_facts) and not has_foreign_weights(model) else None


def refuse_unapplied_statistics(model: Any, horizon: int | None, *, wrapped: bool) -> None:
    """Stop if a model that is to get observations without statistics was trained on others.

    Args:
        horizon: Of the environment in which the user says that it was trained, if they do.
        wrapped: Whether other wrappers will change its observations.
    """
    last, original = model._last_obs, model._last_original_obs
    off_policy = isinstance(model, OffPolicyAlgorithm)  # which keeps an original in any case
    if last is None:
        changed = original is not None and not off_policy
        if original is not None and off_policy and horizon is None:
            warnings.warn(
                "The model no longer shows whether it was trained under VecNormalize, and gets raw "
                "observations. Pass env= to confirm that, or vec_normalize= its saved statistics.",
                stacklevel=3,
            )
    elif wrapped:
        changed = original is not None and _in_unit_box(original) and not _in_unit_box(last)
    else:
        changed = not _in_unit_box(last)
        if original is not None and isinstance(model.observation_space, spaces.Dict):
            horizons = [h for h in (horizon, getattr(model.action_space, "horizon", None)) if h]
            raw = any(_on_grid(last.get("progress", 0), h) for h in horizons)
            changed |= not (raw if horizons else off_policy)
        elif original is not None:
            changed |= not np.isin(last, (0, 1)).any()  # a raw one has its one-hot parts
    if changed:
        raise InputError(
            "The model was trained on normalised or otherwise changed observations, and would be "
            "scored on raw ones. Pass vec_normalize= the file from VecNormalize.save, or env= the "
            "training environment with its wrappers."
        )


def refuse_foreign_statistics(model: Any) -> None:
    """Stop if a model that is to get a VecNormalize was trained under none."""
    if model.num_timesteps and model._last_original_obs is None:
        raise InputError("The model was not trained under VecNormalize. Leave the statistics out.")


def _in_unit_box(observation: Any) -> bool:
    parts = observation.values() if isinstance(observation, dict) else [observation]
    return all(((part >= 0) & (part <= 1)).all() for part in parts if part.dtype.kind == "f")


def _on_grid(progress: Any, horizon: int) -> bool:
    """Whether each is a whole number of rounds over the horizon."""
    rounds = np.round(np.float64(progress) * horizon)
    return bool(np.all((rounds / horizon).astype(np.float32) == progress))
