"""Environments and benchmarks for learning mechanisms under which the truth pays.

Games, `solve` and `audit` are here. The rest is in `infoacq_gym.agents` (learners),
`infoacq_gym.benchmarks` (`bench`, `record`), `infoacq_gym.fitting` (`fit`, `decide`) and
`infoacq_gym.wrappers`.
"""

import pkgutil

import gymnasium

from . import families
from ._support import old_pickles as _old_pickles  # noqa: F401
from ._support import pickling as _pickling
from ._support.checks import InputError
from .model.game import Game
from .model.loading import load_game, preset_names
from .model.problem import FEEDBACKS as _FEEDBACKS
from .model.problem import Problem
from .model.projection import project
from .rules.loading import load_mechanism, save_mechanism
from .solver.audit import Audit, audit
from .solver.offline import Solution, solve

__version__ = "2.0.0"
__all__ = [
    "Audit",
    "Game",
    "InputError",
    "Problem",
    "Solution",
    "audit",
    "families",
    "load_game",
    "load_mechanism",
    "preset_names",
    "project",
    "save_mechanism",
    "solve",
]

_pickling.pickle_by_name(__name__)

# In a checkout, `agents` and `benchmarks` are beside this folder. This finds them as installed.
__path__ = pkgutil.extend_path(__path__, __name__)

_MAKE = ".old_gymnasium:make" if gymnasium.__version__.startswith("0.") else ":InfoAcqEnv"

for _feedback in _FEEDBACKS:
    for _suffix in ("", "Flat"):
        gymnasium.register(
            f"InfoAcq{_feedback.title()}{_suffix}-v0",
            entry_point=f"infoacq_gym.envs{_MAKE}",
            vector_entry_point="infoacq_gym.envs:InfoAcqVectorEnv",
            kwargs={"feedback": _feedback, "flat": bool(_suffix)},
        )
