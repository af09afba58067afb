"""Regret and violation in the training log."""

import warnings

from stable_baselines3.common.callbacks import BaseCallback

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs.marks import is_privileged
from infoacq_gym.envs.reach import ask, describe


class IncentiveCallback(BaseCallback):
    """Logs `infoacq/regret`, `violation`, `cost` and `loss`, and whether the run is privileged.

    Each is a mean a round since the log was last written, with the policy's exploration noise.

    Args:
        verbose: As for any callback of Stable-Baselines3.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from infoacq_gym.sb3 import InfoAcqVecEnv
        >>> model = PPO("MultiInputPolicy", InfoAcqVecEnv("InfoAcqFull-v0", 8), gamma=0, n_steps=8)
        >>> model = model.learn(64, callback=IncentiveCallback())
    """

    def _on_rollout_start(self) -> None:
        try:
            facts = ask(self.training_env, describe)
        except InputError:  # a user's own environment, with our keys in its info
            facts = []
        privileged = is_privileged(self.model.action_space) or any(f.privileged for f in facts)
        self._privileged = int(privileged)
        # DummyVecEnv and SubprocVecEnv set an attribute on a lane's outermost wrapper.
        charged = [lane.settings["violation_penalty"] for lane in facts]
        shown = self.training_env.get_attr("violation_penalty") if facts else []
        if charged != shown[: len(charged)]:
            warnings.warn(
                "set_attr gave violation_penalty to a wrapper, where it changes nothing. Call "
                'env_method("set_wrapper_attr", "violation_penalty", value) instead.',
                stacklevel=2,
            )

    def _on_step(self) -> bool:
        infos = self.locals["infos"]
        for key in ("regret", "violation", "cost", "estimated_cost"):
            if key in infos[0]:
                self.logger.record_mean(f"infoacq/{key}", sum(i[key] for i in infos) / len(infos))
        loss = sum(max(info["regret"], 0.0) + info["cost"] for info in infos)
        self.logger.record_mean("infoacq/loss", loss / len(infos))
        self.logger.record("infoacq/privileged", self._privileged)
        return True
