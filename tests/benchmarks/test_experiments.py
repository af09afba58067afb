import pytest

from infoacq_gym.benchmarks import paper
from infoacq_gym.benchmarks.experiments.common import exponent


@pytest.mark.slow
def test_the_papers_experiments_in_quick_mode(tmp_path):
    tables = paper(tmp_path, quick=True, long=True)
    hard = tables["impossibility"].query("agent == 'exactly IC' and epsilon != '0.05'")
    assert hard["regret in y"].tolist() == pytest.approx((hard["horizon"] / 2).tolist(), rel=1e-5)
    assert (hard["share of runs always IC in x"] == 1).all()
    coverage = tables["coverage"].groupby("slack_scale")["event holds"].mean()
    assert coverage[1.0] == 1 and coverage[0.02] == 0
    growth = tables["growth-exponents"].query("game == 'jury-3'")["violation, last three horizons"]
    assert growth.iloc[0] > 0.9 > growth.iloc[1]
    trade = tables["trade-off"].query("agent == 'paper-bandit' and horizon == 1000")
    assert trade["regret"].is_monotonic_increasing and trade["violation"].is_monotonic_decreasing
    long = tables["long-exponents"].set_index("figure")["exponent"]
    assert long["violation, last tenfold"] > 0.8 and len(long) == 9
    assert "Theorem 4.1" in (tmp_path / "paper.html").read_text()
    assert exponent([10, 100, 1000], [-2, -20, -200]) == pytest.approx(1)
