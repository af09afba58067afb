"""Theorems 6.1 and 6.2: the trade-off between regret and violation under bandit feedback."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from infoacq_gym._support.plots import add_legend, log_axis, new_plot, style
from infoacq_gym.agents.registry import options_of
from infoacq_gym.benchmarks.sweeps.specs import read_spec
from infoacq_gym.families import lower_bound

from .common import Rows, Section, Task, exponent, play_out

AGENTS = ("paper-bandit", "paper-bandit,slack_scale=0.02", "tight-bandit")
CONTROL = "greedy"  # has no α, so it stands in the tables only


def _measure(agent: str, alpha: float, horizon: int, n_seeds: int) -> Rows:
    spec, epsilon = read_spec(agent), horizon ** (-alpha / 2)
    options = spec.options | ({"alpha": alpha} if "alpha" in options_of(spec.target) else {})
    finals = [
        play_out(lower_bound(instance, epsilon), spec.target, horizon, n_seeds, **options)
        for instance in "xy"
    ]
    row = {"agent": agent, "alpha": alpha, "horizon": horizon, "epsilon": epsilon}
    regret, cost = (max(f[name].mean() for f in finals) for name in ("positive_regret", "cost"))
    return [row | {"regret": regret, "violation": cost}]


def tasks(quick: bool) -> list[Task]:
    alphas = (0.5, 2 / 3, 1.0) if quick else (0.5, 0.6, 2 / 3, 0.75, 0.85, 1.0)
    horizons, n_seeds = ((300, 1000), 2) if quick else ((10**4, 10**5, 10**6), 12)
    return [
        Task("trade-off", 2 * horizon * n_seeds, partial(_measure, agent, alpha, horizon, n_seeds))
        for agent in (*AGENTS, CONTROL)
        for alpha in alphas
        for horizon in horizons
    ]


def _frontier_figure(table: pd.DataFrame, title: str, what: str, horizon: int | None) -> Figure:
    """Violation against regret as α varies: exponents, or else totals at a horizon."""
    x, y = what.format("regret"), what.format("violation")
    figure, axes = new_plot(title, x, y, 4)
    alphas = table["alpha"].unique()
    theory = (
        (alphas, 1 - alphas / 2)
        if horizon is None
        else (horizon**alphas, horizon ** (1 - alphas / 2))
    )
    lines = axes.plot(*theory, color="0.5", linestyle=":")
    for index, agent in enumerate(AGENTS):
        rows = table[(table["agent"] == agent) & (table[y] > 1e-9)]
        lines += axes.plot(rows[x], rows[y], markersize=5, **style(index))
    if horizon is not None:
        log_axis(axes, "x")
        log_axis(axes, "y")
    add_legend(figure, lines, ["theory: exponents α and 1 - α/2", *AGENTS])
    return figure


def section(tables: Mapping[str, pd.DataFrame]) -> Section:
    table = tables["trade-off"]
    exponents = pd.DataFrame(
        {"agent": agent, "alpha": alpha}
        | {f"exponent of {m}": exponent(rows["horizon"], rows[m]) for m in ("regret", "violation")}
        for (agent, alpha), rows in table.groupby(["agent", "alpha"], sort=False)
    )
    exponents["theory's exponent of violation"] = 1 - exponents["alpha"] / 2
    longest = int(table["horizon"].max())
    last = table[table["horizon"] == longest]
    figures = {
        "theorem-6-exponents": _frontier_figure(
            exponents, "Theorems 6.1 and 6.2: exponents, α from 1/2 to 1", "exponent of {}", None
        ),
        "theorem-6-totals": _frontier_figure(
            last, f"Theorems 6.1 and 6.2: totals at T = {longest:,}", "{}", longest
        ),
    }
    paragraphs = [
        "Each point is the lower-bound pair with ε = T^(-α/2). Regret and violation are positive "
        "parts, each in the instance where it is larger. Theorem 6.1 promises the exponents α "
        "and 1 - α/2, and Theorem 6.2 says that no learner lowers both.",
        "The pair is built so that a learner with regret near T^α can hardly tell its instances "
        "apart. The control, greedy, ignores incentives and so has the violation εT/2, whose "
        "exponent is the theory's. The test of Theorem 6.2 is that nobody does much better.",
        "With the paper's constants the slack never binds on this pair, so Algorithm 2's "
        "violation is that of the receiver's favourite mechanism, ε/2 a round after the "
        "exploration. With a smaller slack_scale it comes from the learner's own error. Where "
        "the exploration fills the horizon, there is no violation and no exponent.",
    ]
    shown = {"trade-off-exponents": exponents, "trade-off": table}
    return Section("Theorems 6.1 and 6.2: bandit feedback", paragraphs, figures, shown)
