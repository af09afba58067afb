"""What `make_vec` meets before Gymnasium 1.1, which is too old for the vector environment."""

import gymnasium


class InfoAcqVectorEnv:
    """Stands in for the vector environment."""

    def __init__(self, *_: object, **__: object) -> None:
        raise ImportError(
            f"The vector environment needs Gymnasium 1.1 or later, not {gymnasium.__version__}. "
            'Upgrade it, or pass vectorization_mode="sync" to make_vec.'
        )
