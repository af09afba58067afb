from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

from infoacq_gym import InputError, families, load_game
from infoacq_gym.agents import Planner
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.solver.cautious import widened

STRICT = "jury-3 jury-5 jury-12 jury-aligned delegation three-signals rte bluebirds dog web"


def finals(games, agents, horizon=100_000, seeds=8):
    table = bench(games, agents, horizon=horizon, seeds=seeds, senders="best_response", workers=1)
    table = table[table["round"] == horizon]
    return table.assign(loss=table.cumulative_positive_regret + table.cumulative_cost)


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["full", pytest.param("bandit", marks=pytest.mark.slow)])
def test_a_best_responder_seldom_gets_a_reason_to_lie(feedback):
    groups = ["conflicted-small", "juries", "correlated", "knife-edges", "near-twins"]
    games = [families.group_game(group, seed) for group in groups for seed in (500, 501)]
    safe = finals(games, f"safe-{feedback}", 30_000)
    rivals = finals(games[:6], [f"tight-{feedback}", "uniform"], 30_000, seeds=2)
    assert (safe.cumulative_misreports > 0).mean() <= 0.05
    assert (rivals.query("agent != 'uniform'").cumulative_misreports > 0).mean() > 0.8
    own = safe[safe.game.isin(rivals.game)].loss.mean()
    assert own < 0.5 * rivals.query("agent == 'uniform'").loss.mean()


@pytest.mark.slow
def test_the_strict_presets_cost_little():
    short, long = (finals(STRICT.split(), "safe-full", t).loss.sum() / 8 for t in (10**5, 10**6))
    assert short <= 6000 and long <= 4.5 * short


def test_impossibility_y_costs_linear_regret():
    assert finals("impossibility-y", "safe-full", 20_000).loss.mean() / 20_000 == pytest.approx(
        0.45, abs=0.02
    )


def test_the_safe_answer_against_a_general_solver():
    game, error = load_game("jury-3"), 0.004
    planner = Planner(InfoAcqEnv(game).problem)
    receiver, sender = game.joint.T @ game.receiver_utility, game.joint.T @ game.sender_utility
    sender = sender - sender.mean(axis=1, keepdims=True)

    def room(convict):
        moves = planner.moves(np.column_stack([1 - convict, convict]))
        return -(moves * sender).sum((1, 2)) - 2 * error * np.sqrt((moves**2).sum((1, 2)))

    def cost(convict):
        return -receiver[:, 0].sum() - convict @ (receiver[:, 1] - receiver[:, 0])

    best = minimize(
        cost, [0.9, 0, 1, 1], bounds=[(0, 1)] * 4, constraints={"type": "ineq", "fun": room}
    )
    for _ in range(3):
        found = planner.solve_safely(receiver, sender, lambda m: error**2 * m, 2, noise=0)[:, 1]
        assert room(found).min() >= -1e-15
    assert best.fun - 1e-6 <= cost(found) <= best.fun + 0.003 and -best.fun < 0.83
    solve = partial(planner.solve_safely, receiver, sender)
    for covariance, z, message in [
        (np.sum, 2, "shape"),
        (lambda m: m * np.nan, 2, "nan"),
        (abs, -1, "z must"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(covariance, z)


def test_the_margin_widens_with_the_free_probabilities():
    sharp, mixed = np.eye(2)[[0, 0, 1, 1]], np.array([[0.5, 0.5], [0.3, 0.7], [0, 1], [0.1, 0.9]])
    margins = widened(3, np.array([sharp, mixed]), 1.0)
    assert margins - np.array([0, 3]) / margins == pytest.approx([3, 3])
