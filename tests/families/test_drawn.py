from functools import partial

import numpy as np
import pytest
from brute import Profiles
from playing import started

from infoacq_gym import InputError, families, solve
from infoacq_gym.benchmarks.sweeps.reading import read_sweep
from infoacq_gym.families.groups import GROUPS


@pytest.mark.parametrize("seed", range(10))
def test_conflicted_games_by_brute_force(seed):
    game = families.conflicted_game(seed, n_senders=1 + seed % 3, n_signals=2 + seed % 2)
    brute = Profiles(game)
    blind, free = brute.receiver.sum(axis=0).max(), brute.receiver.max(axis=1).sum()
    assert blind + 0.02 < brute.optimum("ex_interim") < free - 0.01
    assert (
        families.conflicted_game(seed)
        == families.conflicted_game(seed)
        != families.conflicted_game(seed + 1)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "sizes",
    [
        {"n_states": 1},
        {"n_actions": 1},
        {"n_signals": 1},
        {"n_senders": 1, "n_actions": 2},
        {"n_states": 5000},
    ],
)
def test_a_size_without_conflicted_games_is_refused(sizes):
    with pytest.raises(InputError, match="conflicted"):
        families.conflicted_game(0, **sizes)


@pytest.mark.parametrize("group", GROUPS)
def test_each_builder_is_a_sampler(group):
    env = started(game=partial(families.group_game, group))
    first = env.unwrapped.game
    env.reset()
    assert env.unwrapped.game != first


def test_the_suite_holds_its_builders_games_and_none_is_trivial():
    sweep = read_sweep("generated-v1", {})
    assert len(sweep.games) == 40 and set(sweep.groups.values()) == set(list(GROUPS)[:9])
    for name, game in sweep.games.items():
        group, seed = name.rsplit("-", 1)
        built = families.group_game(group, int(seed), n_senders=game.n_senders)
        assert sweep.groups[name] == group and np.allclose(built.joint, game.joint)
        values = game.joint.T @ game.receiver_utility
        if game.n_senders > 1:
            assert values.sum(0).max() + 0.02 < solve(game).value < values.max(1).sum() - 0.01
