"""Regret and violation in the training log."""

from stable_baselines3.common.callbacks import BaseCallback

from infoacq_gym.envs.observations import is_privileged


class IncentiveCallback(BaseCallback):
    """Logs `infoacq/regret`, `violation`, `cost` and `loss`, and whether the run is privileged.

    Each is a mean a round since the log was last written, with the policy's exploration noise.
    """

    def _on_step(self) -> bool:
        infos = self.locals["infos"]
        for key in ("regret", "violation", "cost"):
            self.logger.record_mean(f"infoacq/{key}", sum(i[key] for i in infos) / len(infos))
        loss = sum(max(info["regret"], 0.0) + info["cost"] for info in infos)
        self.logger.record_mean("infoacq/loss", loss / len(infos))
        self.logger.record("infoacq/privileged", int(is_privileged(self.model.action_space)))
        return True
