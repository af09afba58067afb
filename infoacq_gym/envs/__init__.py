"""The environments behind the registered ids."""

from infoacq_gym._support.pickling import publish as _publish

from .single import InfoAcqEnv
from .vector import InfoAcqVectorEnv

__all__ = ["InfoAcqEnv", "InfoAcqVectorEnv"]


_publish(__name__)
