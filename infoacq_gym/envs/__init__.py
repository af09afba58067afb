"""The environments behind the registered ids."""

from typing import TYPE_CHECKING

import gymnasium

from infoacq_gym._support.pickling import publish as _publish

from .single import InfoAcqEnv

if TYPE_CHECKING or hasattr(gymnasium.vector, "AutoresetMode"):
    from .vector import InfoAcqVectorEnv
else:

    class InfoAcqVectorEnv:
        """Stands in for the vector environment, which this Gymnasium is too old for."""

        def __init__(self, *_: object, **__: object) -> None:
            version = gymnasium.__version__
            raise ImportError(
                f"The vector environment needs Gymnasium 1.1 or later, not {version}. "
                'Upgrade it, or pass vectorization_mode="sync" to make_vec.'
            )


__all__ = ["InfoAcqEnv", "InfoAcqVectorEnv"]

_publish(__name__)
