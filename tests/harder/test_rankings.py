import json

import gymnasium as gym
import numpy as np
import pytest

from infoacq_gym import families, load_game
from infoacq_gym.benchmarks import bench, compare, record
from infoacq_gym.benchmarks.sweeps.reading import read_sweep
from infoacq_gym.families.shifts import perturbed

MOVING = families.shifting([families.jury(), families.jury(accuracy=0.9)], name="moving")
FIVE = ["jury-3", "jury-5", "rte", "three-signals", "dog"]


def losses(games, agents, seeds=4, horizon=100_000, **settings):
    rows = bench(games, agents, horizon=horizon, seeds=seeds, workers=1, **settings)
    return rows.query(f"round == {horizon}").pivot_table("loss", "game", "agent")


def test_each_setting_has_its_own_ranking(tmp_path):
    for rate in (1, 0.5):
        agents = ["greedy", "uniform"]
        rows = bench(
            ["jury-3", MOVING],
            agents,
            horizon=30,
            seeds=2,
            reveal_rate=rate,
            out=tmp_path,
            report=rate < 1,
        )
    assert rows.groupby("reveal_rate").size().nunique() == 1 and set(rows.reveal_rate) == {0.5, 1}
    games = {p.stem: json.loads(p.read_text())["games"] for p in tmp_path.glob("scores-*.json")}
    assert games == {
        "scores-full": ["jury-3"],
        "scores-full-revealed-0.5": ["jury-3"],
        "scores-full-shifting": ["moving"],
        "scores-full-revealed-0.5-shifting": ["moving"],
    }
    page = (tmp_path / "report.html").read_text()
    assert "Each setting at a glance" in page and "mark the shifts" in page


def test_a_recorded_run_is_compared_at_its_own_rate(tmp_path):
    env = gym.make("InfoAcqFull-v0", horizon=20, reveal_rate=0.5)
    env = record(env, out=tmp_path, agent="mine", seed=0, online=True)
    env.reset()
    for _ in range(20):
        env.step(np.zeros((4, 2)))
    rows = compare(tmp_path)
    assert set(rows.reveal_rate) == {0.5} and {"mine", "adaptive-full"} < set(rows.agent)


def test_the_hard_suite_has_a_group_for_each_setting_and_one_for_both():
    for sweep in (read_sweep("hard-v1", {}), read_sweep("hard-v1", {}, redraw=1)):
        found = {
            (sweep.groups[name], *sweep.reveal_rates[name], len(game.phases))
            for name, game in sweep.games.items()
        }
        assert found == {
            ("rare-feedback", 0.01, 1),
            ("shifts", 1, 5),
            ("rare-feedback-and-shifts", 0.01, 5),
        }


def test_adaptive_full_recovers_from_a_shift():
    game = families.shifting([families.jury(prior_guilty=p) for p in (0.2, 0.8)])
    found = losses(game, ["adaptive-full", "tight-full"], seeds=2, horizon=6000).sum()
    assert 4 * found["adaptive-full"] < found["tight-full"]


@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_thompson_learns(feedback):
    found = losses("jury-3", ["thompson", "uniform"], 2, 5000, feedback=feedback).sum()
    assert 3 * found["thompson"] < found["uniform"]


@pytest.mark.slow
def test_adaptive_full_keeps_its_published_margins():
    agents, rng = ["adaptive-full", "tight-full"], np.random.default_rng(0)
    found = losses(FIVE, agents, reveal_rate=0.01).sum()
    assert found["adaptive-full"] < 1600
    assert 1.5 * found["adaptive-full"] < found["tight-full"]  # 2.5 times, with more seeds
    moving = {n: families.shifting([perturbed(load_game(n), rng) for _ in range(5)]) for n in FIVE}
    found = losses(moving, agents).sum()
    assert 10 * found["adaptive-full"] < found["tight-full"]
    correlated = ["dog-correlated", *(families.group_game("correlated", seed) for seed in range(3))]
    found = losses(correlated, agents, reveal_rate=0.01)
    assert (found["adaptive-full"] < found["tight-full"]).all()
