"""The environments behind the registered ids."""

from typing import TYPE_CHECKING

import gymnasium

from infoacq_gym._support.pickling import publish as _publish

from .single import InfoAcqEnv

if TYPE_CHECKING or hasattr(gymnasium.vector, "AutoresetMode"):
    from .vector import InfoAcqVectorEnv
else:
    from .old_gymnasium import InfoAcqVectorEnv

__all__ = ["InfoAcqEnv", "InfoAcqVectorEnv"]

_publish(__name__)
