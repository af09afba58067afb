"""The environments behind the registered ids."""

from .single import InfoAcqEnv
from .vector import InfoAcqVectorEnv

__all__ = ["InfoAcqEnv", "InfoAcqVectorEnv"]
