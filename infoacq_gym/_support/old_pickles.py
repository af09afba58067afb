"""Pickles name the modules of the release that wrote them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from typing import Any

_MOVED = {
    "infoacq_gym._checks": "infoacq_gym._support.checks",
    "infoacq_gym._types": "infoacq_gym._support.types",
    "infoacq_gym._jit": "infoacq_gym._support.jit",
    "infoacq_gym._streams": "infoacq_gym._support.streams",
    "infoacq_gym._files": "infoacq_gym._support.files",
    "infoacq_gym._sheets": "infoacq_gym._support.spreadsheets",
    "infoacq_gym._simplex": "infoacq_gym._support.projection",
    "infoacq_gym._plots": "infoacq_gym._support.plots",
    "infoacq_gym._game": "infoacq_gym.model.game",
    "infoacq_gym._tables": "infoacq_gym.model.entries",
    "infoacq_gym._classes": "infoacq_gym.model.classes",
    "infoacq_gym._deviations": "infoacq_gym.model.deviations",
    "infoacq_gym._gains": "infoacq_gym.model.gains",
    "infoacq_gym._problem": "infoacq_gym.model.problem",
    "infoacq_gym._feedback": "infoacq_gym.model.feedback",
    "infoacq_gym._loading": "infoacq_gym.model.loading",
    "infoacq_gym._rules": "infoacq_gym.rules.loading",
    "infoacq_gym._rule_files": "infoacq_gym.rules.csv_files",
    "infoacq_gym._describe": "infoacq_gym.rules.words",
    "infoacq_gym._offline": "infoacq_gym.solver.offline",
    "infoacq_gym._value_plots": "infoacq_gym.solver.value_plots",
    "infoacq_gym._lp": "infoacq_gym.solver.lp",
    "infoacq_gym._lp.basis": "infoacq_gym.solver.lp.basis",
    "infoacq_gym._lp.build": "infoacq_gym.solver.lp.build",
    "infoacq_gym._lp.highs": "infoacq_gym.solver.lp.highs",
    "infoacq_gym._lp.pivot": "infoacq_gym.solver.lp.pivot",
    "infoacq_gym._lp.repair": "infoacq_gym.solver.lp.repair",
    "infoacq_gym._lp.planner": "infoacq_gym.solver.lp.batch",
    "infoacq_gym._lp.simplex": "infoacq_gym.solver.lp.dual_simplex",
    "infoacq_gym.envs.arena": "infoacq_gym.envs.simulator",
    "infoacq_gym.envs.round": "infoacq_gym.envs.dynamics",
    "infoacq_gym.envs.observer": "infoacq_gym.envs.observations",
    "infoacq_gym.envs.best_response": "infoacq_gym.envs.senders.best_response",
    "infoacq_gym.envs.learning_senders": "infoacq_gym.envs.senders.learning",
    "infoacq_gym.sb3._adapters": "infoacq_gym.sb3.adapters",
    "infoacq_gym.sb3._callback": "infoacq_gym.sb3.callback",
    "infoacq_gym.sb3._vec_env": "infoacq_gym.sb3.vec_env",
    "infoacq_gym.agents._check": "infoacq_gym.agents.kit.check",
    "infoacq_gym.agents._learner": "infoacq_gym.agents.kit.learner",
    "infoacq_gym.agents._fixed": "infoacq_gym.agents.uniform",
    "infoacq_gym.agents._greedy": "infoacq_gym.agents.greedy",
    "infoacq_gym.agents._ladder": "infoacq_gym.agents.ladder",
    "infoacq_gym.agents._paper_bandit": "infoacq_gym.agents.paper_bandit",
    "infoacq_gym.agents._paper_full": "infoacq_gym.agents.paper_full",
    "infoacq_gym.agents._plug_in": "infoacq_gym.agents.plug_in",
    "infoacq_gym.agents._primal_dual": "infoacq_gym.agents.primal_dual",
    "infoacq_gym.agents._registry": "infoacq_gym.agents.registry",
    "infoacq_gym.agents._tight_bandit": "infoacq_gym.agents.tight_bandit",
    "infoacq_gym.agents._tight_full": "infoacq_gym.agents.tight_full",
}


class Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        today = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({key: value for key, value in today.items() if key[:2] != "__"})


sys.meta_path.append(Finder())
