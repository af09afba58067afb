"""What `make_vec` meets before Gymnasium 1.1, which is too old for the vector environment."""

import inspect
import warnings
from typing import Any

import gymnasium

from .single import InfoAcqEnv

_TOO_OLD = (
    f"The vector environment needs Gymnasium 1.1 or later, not {gymnasium.__version__}. "
    'Upgrade it, or pass vectorization_mode="sync" to make_vec.'
)


class InfoAcqVectorEnv:
    """Stands in for the vector environment."""

    def __init__(self, *_: object, **__: object) -> None:
        raise ImportError(_TOO_OLD)


def make(**settings: Any) -> InfoAcqEnv:
    """The entry point under Gymnasium 0.29, whose `make_vec` starts processes by default."""
    callers = [caller.frame.f_code.co_qualname for caller in inspect.stack(0)[1:4]]
    if callers[1:] == ["AsyncVectorEnv.__init__", "make_vec"]:
        warnings.warn(f"make_vec starts a process for each lane. {_TOO_OLD}", stacklevel=4)
    return InfoAcqEnv(**settings)


vars(make)["metadata"] = InfoAcqEnv.metadata  # in which `gym.make` looks for the render modes
