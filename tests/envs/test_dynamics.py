import numpy as np
import pytest

from infoacq_gym import families
from infoacq_gym._support.jit import call, kernel
from infoacq_gym._support.streams import advanced, uniform
from infoacq_gym.envs import simulator
from infoacq_gym.model.feedback import CLASS, THETA


@kernel
def next_draws(streams, out):
    for lane in range(len(streams)):
        out[lane] = uniform(advanced(streams[lane], 1))


@pytest.mark.parametrize("game", ["impossibility-x", "web", families.jury(3000)], ids=str)
def test_a_draw_is_the_inverse_of_the_joint_law(game):
    lanes, draws = simulator.Simulator.seeded(range(200), game=game), np.zeros(200)
    joint = lanes.games[0].joint
    for _ in range(10):
        call(next_draws, lanes.lanes["stream"].copy(), draws)
        lanes.play()
        pairs = np.searchsorted(np.cumsum(joint), draws, side="right")
        assert np.array_equal(lanes.seen.draws[[THETA, CLASS]], np.divmod(pairs, joint.shape[1]))
