"""A trained model as a frozen agent."""

import copy
import os
import pickle
import warnings
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecNormalize

from infoacq_gym._support.checks import InputError, flag
from infoacq_gym._support.files import read_bytes
from infoacq_gym.envs.marks import rounds_played
from infoacq_gym.envs.reach import ask, describe
from infoacq_gym.policies.frozen import FrozenPolicy
from infoacq_gym.policies.snapshots import Stack, dump, peel, refuse_empty_statistics, version_of

from . import history


def as_agent(
    model: Any, *, deterministic: bool = True, env: Any = None, vec_normalize: Any = None
) -> FrozenPolicy:
    """A factory for `bench`, from a copy of the model and of its wrappers as they are now.

    Args:
        model: One of Stable-Baselines3.
        deterministic: Play the policy's mean action, without its exploration noise.
        env: The environment that it was trained in, with its wrappers. By default the model's
            own, which a loaded model lacks.
        vec_normalize: The file from `VecNormalize.save`, if that was the outermost wrapper.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from infoacq_gym.sb3 import InfoAcqVecEnv
        >>> model = PPO("MultiInputPolicy", InfoAcqVecEnv("InfoAcqFull-v0", 8), gamma=0, n_steps=8)
        >>> as_agent(model.learn(64)).practice_rounds
        64
    """
    if not hasattr(model, "get_env"):
        raise InputError(f"Give a model of Stable-Baselines3, not {model!r:.60}. See from_policy.")
    stated, env = env is not None, model.get_env() if env is None else env
    if env is not None and getattr(getattr(env, "unwrapped", None), "closed", False):
        raise InputError(
            "The model's environment is closed. Call as_agent before you close it, or pass env= a "
            "new one with the same wrappers."
        )
    all_facts = [] if env is None else ask(env, describe)
    stack = Stack([], []) if env is None else peel(env)
    may_use_truth = stack.may_use_truth
    if env is not None and _spaces(env) != _spaces(model):
        raise InputError(
            f"The model has the spaces {_spaces(model)}, and env= has {_spaces(env)}. Give the "
            "environment with all the wrappers that it was trained under."
        )
    normalizer, stack = _outer_normalizer(model, stack, vec_normalize)
    refuse_empty_statistics([normalizer, *stack.kept], model.num_timesteps / model.n_envs)
    normalised = normalizer is not None or any("obs_rms" in vars(layer) for layer in stack.kept)
    if not normalised:
        horizon = all_facts[0].settings["horizon"] if stated else None
        history.refuse_unapplied_statistics(model, horizon, wrapped=bool(stack.kept))
    elif vec_normalize is not None and model.num_timesteps and model._last_original_obs is None:
        raise InputError("The model was not trained under VecNormalize. Leave the statistics out.")
    memory = {"scales": _scales(normalizer), "deterministic": flag("deterministic", deterministic)}
    weights = {name: part.cpu().numpy() for name, part in model.policy.state_dict().items()}
    if not weights:  # sbx keeps them outside PyTorch, so its action stands for them
        (space := copy.deepcopy(model.observation_space)).seed(0)
        weights = {"action": model.predict(space.sample(), deterministic=True)[0]}
    content = type(model).__name__, weights, memory
    frozen = FrozenPolicy(
        type(model).__name__,
        dump(memory | {"policy": _without_training(model)}, stack),
        version_of(content, stack),
        next(iter(all_facts), None),
        _spaces(model),
    )
    frozen.in_batches = deterministic and not stack.kept
    if 0 < model.num_timesteps == history.rounds_of_its_environments(model, all_facts, stated):
        frozen.practice_rounds = int(model.num_timesteps)
    frozen.privileged = history.privilege_of(model, all_facts, stated)
    if may_use_truth and not frozen.privileged:
        frozen.privileged = None
    if not (stated or any(facts.rounds_played for facts in all_facts)):
        frozen.feedbacks = _feedback_of(model) or frozen.feedbacks
        if not isinstance(frozen.feedbacks, str):
            raise InputError(
                "The model does not show which feedback it was trained under, since a wrapper "
                "replaced its spaces. Pass the training environment with its wrappers as env=."
            )
    return frozen


def _spaces(owner: Any) -> tuple[Any, Any]:
    names = ("observation_space", "action_space")
    seen, taken = (getattr(owner, f"single_{name}", getattr(owner, name)) for name in names)
    return seen, taken


def _feedback_of(model: Any) -> str | None:
    keys = list(model.observation_space) if isinstance(model.observation_space, spaces.Dict) else []
    if "theta" in keys or "utilities" in keys:
        return "full" if "theta" in keys else "bandit"
    marked = getattr(model.action_space, "feedback", None)
    if marked and (rounds_played(model.action_space, model.n_envs) or 0) < model.num_timesteps:
        warnings.warn(
            f"The model was made for {marked} feedback, and is scored under that. Its file does "
            "not show where it was trained. Pass the training environment as env= to settle it.",
            stacklevel=3,
        )
    return marked


def _outer_normalizer(model: Any, stack: Stack, source: Any) -> tuple[Any, Stack]:
    """An outermost VecNormalize, apart from the other wrappers."""
    normalizer = None
    if stack.kept and type(stack.kept[0]) is VecNormalize:
        normalizer, stack = stack.kept[0], peel(stack.kept[0].venv)
    if source is not None:
        is_path = isinstance(source, str | os.PathLike)
        try:
            normalizer = pickle.loads(read_bytes(source)) if is_path else source
        except (pickle.UnpicklingError, EOFError):
            normalizer = None
        if not isinstance(normalizer, VecNormalize):
            raise InputError(f"{source} holds no VecNormalize. Give what VecNormalize.save wrote.")
        inside = any(isinstance(layer, VecNormalize) for layer in stack.kept)
        if inside or normalizer.observation_space != model.observation_space:
            raise InputError(
                "The VecNormalize was not the model's outermost wrapper. Build the wrappers with "
                "VecNormalize.load in its place, and pass them as env= instead."
            )
    return normalizer, stack


def _scales(normalizer: Any) -> dict[str | None, Any]:
    """The mean, deviation and limit of each key that it normalises, or of None if it is flat."""
    if normalizer is None or not normalizer.norm_obs:
        return {}
    moments = normalizer.obs_rms
    return {
        key: (part.mean, np.sqrt(part.var + normalizer.epsilon), normalizer.clip_obs)
        for key, part in (moments if isinstance(moments, dict) else {None: moments}).items()
    }


def _without_training(model: Any) -> Any:
    """A shallow copy that can predict, with no environment, buffer or log."""
    bare = copy.copy(model)
    for name in model._excluded_save_params():
        if not isinstance(vars(bare).get(name), torch.nn.Module | torch.device):
            vars(bare)[name] = None
    return bare
