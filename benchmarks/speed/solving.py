"""How fast single LPs are solved, against `linprog`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from infoacq_gym import Game, families, load_game, solve
from infoacq_gym.agents import Planner
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.model.gains import class_values, role_values
from infoacq_gym.solver.offline import optimum

from .reference import PlainLP
from .timing import Timing, race


def label_game(n_labels: int, n_senders: int) -> Game:
    """Labellers who are right at least 60% of the time, and favour one label enough to lie."""
    rng, right = np.random.default_rng(0), np.eye(n_labels)
    signaling = 0.6 * right + 0.4 * rng.dirichlet(np.full(n_labels, 0.5), n_labels)
    prior = rng.dirichlet(np.full(n_labels, 5))
    return Game(n_senders, prior, signaling, right, 0.2 * right + 0.8 * right[0])


def rater_game(n_raters: int, seed: int) -> Game:
    """Jurors who each have an accuracy of their own, and a threshold far from the judge's."""
    rng = np.random.default_rng(seed)
    drawn = rng.uniform(0.55, 0.75, n_raters), rng.choice([0.02, 0.1, 0.9, 0.98], n_raters)
    jurors = [families.jury(1, accuracy=p, sender_threshold=q) for p, q in zip(*drawn, strict=True)]
    return jurors[0].replace(roles=[juror.roles[0] for juror in jurors])


def _solve_anew(game: Game) -> None:
    optimum.cache_clear()
    solve(game)


def offline() -> Iterator[Timing]:
    solve(families.jury(20_000))  # large enough to load the compiled solver
    large = families.random_game(0, n_senders=299, n_states=6, n_signals=3, n_actions=5)
    games = {
        f"10,000 jurors of accuracy {p}": families.jury(10_000, accuracy=p) for p in (0.7, 0.505)
    }
    games |= {f"{large.n_classes:,} classes": large, "2 senders and 30 labels": label_game(30, 2)}
    games |= {f"12 raters, seed {seed}": rater_game(12, seed) for seed in range(3)}
    for what, game in games.items():
        method = "highs-ipm" if game.n_signals > 3 else "highs"  # by far the faster on many rows
        receiver = class_values(game.joint, game.receiver_utility)
        values = receiver, role_values(game.joint, game.sender_utilities)
        lp = PlainLP(game.classes, game.n_actions, game.n_roles)
        plain = partial(lp.solve, 0.0, *values, method=method)
        times = race([partial(_solve_anew, game), plain], turns=7 if game.n_roles > 1 else 1)
        yield Timing(f"solve, {what}, against linprog's {method}", *times)


def planner() -> Iterator[Timing]:
    """Each call has the estimates of another sample of 1,000 rounds, so the basis often changes."""
    game, rng = load_game("jury-5"), np.random.default_rng(0)
    laws = rng.multinomial(1000, game.joint.ravel(), 300).reshape(-1, *game.joint.shape) / 1000
    values = [class_values(laws, u) for u in (game.receiver_utility, *game.sender_utilities)]
    pairs = list(zip(*values, strict=True))
    ours, plain = Planner(InfoAcqEnv(game).problem), PlainLP(game.classes, game.n_actions)
    works = [
        lambda: [ours.solve(receiver, sender, 0.001) for receiver, sender in pairs],
        lambda: [plain.solve(0.001, receiver, sender) for receiver, sender in pairs],
    ]
    yield Timing("Planner.solve on jury-5, against linprog", *race(works, len(pairs)))
