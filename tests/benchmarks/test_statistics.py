import tracemalloc

import numpy as np
import pytest
from scipy import stats

from infoacq_gym import families
from infoacq_gym.benchmarks import bench
from infoacq_gym.benchmarks.reporting.relative import Relative
from infoacq_gym.benchmarks.reporting.scores import boards_of
from infoacq_gym.benchmarks.reporting.statistics import bootstrap, growth, interquartile_mean, ratio
from infoacq_gym.benchmarks.reporting.verdict import verdict
from infoacq_gym.benchmarks.results.store import Store


def middle_half(*games):
    runs = np.sort(np.concatenate(games))
    return runs[len(runs) // 4 : -(len(runs) // 4)].mean()


@pytest.mark.parametrize("seeds", [30, 1200])
def test_intervals_agree_with_scipys_bootstrap(seeds):
    samples = np.random.default_rng(0).exponential([1, 2, 3, 50], (seeds, 4))
    options = {"method": "percentile", "rng": 1, "vectorized": False, "n_resamples": 2000}
    top, bottom = samples[:, 0] + samples[:, 1], samples[:, 1]
    for found, data, statistic, paired in [
        (interquartile_mean(samples), samples.T, middle_half, False),
        (ratio(top, bottom), (top, bottom), lambda a, b: a.mean() / b.mean(), True),
        (bootstrap(top), (top,), np.mean, False),
    ]:
        low, high = stats.bootstrap(data, statistic, paired=paired, **options).confidence_interval
        assert found[0] == pytest.approx(statistic(*data))
        assert tuple(found[1:]) == pytest.approx((low, high), abs=0.07 * (high - low))


def test_many_seeds_take_little_memory():
    samples = np.random.default_rng(0).random((100_000, 2))
    tracemalloc.start()
    bootstrap(samples), interquartile_mean(samples), ratio(*samples.T)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * samples.nbytes


def test_the_exponent_is_that_of_the_last_tenfold():
    rounds = np.logspace(0, 4, 41)
    assert growth(rounds, np.minimum(rounds, 10 * rounds**0.5)) == pytest.approx(0.5)
    assert np.isnan(growth(rounds, 0 * rounds))


def board_of(folder, *arguments, **settings):
    bench(*arguments, out=folder, report=False, **settings)
    store = Store(folder)
    return boards_of(store.runs.values(), store.manifest)[0], store.manifest


def test_relative_loss_is_in_percent_of_the_naive_loss(tmp_path):
    flat = families.jury(accuracy=0.5).replace(name="flat")
    games = ["impossibility-x", "jury-3", flat]
    relative = Relative(*board_of(tmp_path, games, ["uniform", "oracle"], horizon=50, seeds=2))
    assert relative.scales / 50 == pytest.approx([0.01, 0.05, 0.839333333 - 0.75])
    assert relative.by_game["uniform"][0] == pytest.approx([0, 0, 100])
    assert relative.overall("oracle") == pytest.approx([0, 0, 0], abs=1e-9)


def test_the_verdict_names_a_winner_only_when_it_is_clear(tmp_path):
    agents = ["paper-full", "tight-full", "uniform", "oracle"]
    board, manifest = board_of(tmp_path / "a", "jury-3", agents, horizon=3000, seeds=10)
    headline, comparison = verdict(board, manifest)
    factor = board.rows[1].estimates["loss"].mean / board.rows[0].estimates["loss"].mean
    assert headline.startswith("tight-full wins") and "10 of 10 seeds" in comparison
    assert f"the paper's learner, has {factor:.3g} times" in comparison
    twins, _ = board_of(
        tmp_path / "b", "jury-3", {"a": "greedy", "b": "greedy"}, horizon=99, seeds=3
    )
    assert "a and b tie" in verdict(twins, manifest)[0]
    close, _ = board_of(
        tmp_path / "c", "jury-3", ["thompson", "thompson,growth=1.1"], horizon=99, seeds=3
    )
    assert "no clear winner" in verdict(close, manifest)[0]
