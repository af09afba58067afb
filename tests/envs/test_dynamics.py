import numpy as np
import pytest

from infoacq_gym import families
from infoacq_gym._support.jit import call, kernel
from infoacq_gym._support.streams import uniform
from infoacq_gym.envs import InfoAcqVectorEnv, simulator
from infoacq_gym.model.feedback import CLASS, THETA


@kernel
def next_draws(streams, out):
    for lane in range(len(streams)):
        out[lane] = uniform(streams, lane)


@pytest.mark.parametrize("game", ["impossibility-x", "web", families.jury(3000)], ids=str)
def test_a_draw_is_the_inverse_of_the_joint_law(game):
    lanes, draws = simulator.Simulator.seeded(range(200), game=game), np.zeros(200)
    joint = lanes.games[0].joint
    for _ in range(10):
        call(next_draws, lanes.lanes.streams.copy(), draws)
        lanes.play()
        pairs = np.searchsorted(np.cumsum(joint), draws, side="right")
        assert np.array_equal(lanes.seen.draws[[THETA, CLASS]], np.divmod(pairs, joint.shape[1]))


@pytest.mark.parametrize(
    "settings",
    [
        {"game": "jury-5", "senders": "best_response"},
        {"game": "dog", "deviations": "ex_ante"},
        {"game": "three-signals", "deviations": "all"},
    ],
    ids=str,
)
def test_lanes_scored_in_packs_equal_those_scored_alone(settings, monkeypatch):
    plain = InfoAcqVectorEnv(19, horizon=5, **settings)
    monkeypatch.setattr(simulator, "MANY_LANES", 1)
    wide, rng = InfoAcqVectorEnv(19, horizon=5, **settings), np.random.default_rng(0)
    actions = rng.uniform(-1, 1, wide.action_space.shape)
    for t in range(30):
        mask = (rng.random(19) < 0.1) | (t == 0)
        actions = np.where(rng.random((19, 1, 1)) < 0.3, rng.uniform(-1, 1, actions.shape), actions)
        for env in (plain, wide):
            env.reset(seed=t, options={"reset_mask": mask})
        np.testing.assert_equal(plain.step(actions), wide.step(actions))
    assert len(wide._simulator._open.args) > len(plain._simulator._open.args)
