"""What the best rule is worth as the tolerance for lies, or the committee, changes."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from infoacq_gym._support.checks import InputError, counted
from infoacq_gym._support.plots import plain_axes, style
from infoacq_gym._support.types import Floats
from infoacq_gym.model.committees import with_senders
from infoacq_gym.model.deviations import DeviationsLike
from infoacq_gym.model.game import Game, names_roles
from infoacq_gym.model.loading import deviations_in

from .audit import audit
from .offline import optimum
from .rule_plot import draw_rule

POINTS = 21
UNBOUNDED = 1.0  # no lie gains more


def committees(game: Game) -> Iterator[Game]:
    """The game with other numbers of senders. Correlated senders can only be left out."""
    most = game.n_senders if game.correlated else max(2 * game.n_senders, 10)
    sizes = set(np.linspace(1, most, POINTS).astype(int).tolist()) | {game.n_senders}
    for n in sorted(sizes):
        try:
            other = with_senders(game, n)
        except InputError:  # beyond the size limit
            return
        if other.n_classes <= max(game.n_classes, 2000):
            yield other


def value_figure(
    game: Game, deviations: DeviationsLike, epsilon: float, mechanism: Floats
) -> Figure:
    """Value against ε, up to where it stops mattering, and against the number of senders.

    A game with roles has no such number, and gets a picture of the mechanism instead.
    """
    game = game.replace(evidence=None)  # which would cost an interval a point
    deviations = deviations_in(game, deviations)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1, 1 + names_roles(game)))
    plain_axes(left)
    if game.inferred:
        figure.suptitle("The states were inferred, so these values may be too high", fontsize=10)
    favourite = optimum(game, deviations, UNBOUNDED).mechanism
    reach = max(audit(game, favourite, deviations).violation, epsilon)
    tolerances = np.linspace(0, 1.25 * reach if reach > 1e-12 else 0.01, POINTS)
    values = [optimum(game, deviations, e).value for e in tolerances.tolist()]
    left.plot(tolerances, values, ms=3, **style(0))
    left.set(xlabel="ε, the most that a lie may gain", ylabel="value of the best rule")
    left.set_title(f"With {counted(game.n_senders, 'sender(s)')}", fontsize=10)
    if names_roles(game):
        draw_rule(right, game, mechanism)
        return figure
    others, right = list(committees(game)), plain_axes(right)
    for index, (limit, label) in enumerate([(epsilon, f"ε = {epsilon:g}"), (UNBOUNDED, "any ε")]):
        values = [optimum(other, deviations, limit).value for other in others]
        right.plot([other.n_senders for other in others], values, ms=3, label=label, **style(index))
    right.set(xlabel="senders", ylabel="value of the best rule")
    right.set_title("By the size of the committee", fontsize=10)
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.legend(frameon=False)
    return figure
