"""The environments behind the registered ids."""

from typing import TYPE_CHECKING

import gymnasium

from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name

from .single import InfoAcqEnv

if TYPE_CHECKING or hasattr(gymnasium.vector, "AutoresetMode"):
    from .vector import InfoAcqVectorEnv
else:
    from .old_gymnasium import InfoAcqVectorEnv

__all__ = ["InfoAcqEnv", "InfoAcqVectorEnv"]

_pickle_by_name(__name__)
