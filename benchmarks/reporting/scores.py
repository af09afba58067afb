"""Leaderboards: each agent's figures, summed over the games."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from infoacq_gym._support.checks import counted
from infoacq_gym._support.types import Floats
from infoacq_gym.benchmarks.results.manifest import Manifest
from infoacq_gym.benchmarks.results.names import as_shown, remarks_on
from infoacq_gym.benchmarks.results.runs import FIGURES, Run, run_id
from infoacq_gym.benchmarks.results.settings import Setting, setting_of, starts_of
from infoacq_gym.benchmarks.results.standing import Standing
from infoacq_gym.envs.simulator import SENDERS
from infoacq_gym.model.problem import FEEDBACKS

from .statistics import Estimate, bootstrap

MEASURES = {
    "loss": "loss",
    "cumulative_positive_regret": "positive regret",
    "cumulative_cost": "positive violation",
    "cumulative_regret": "signed regret",
    "cumulative_violation": "signed violation",
    "cumulative_strategic_regret": "regret after lies",
    "cumulative_misreports": "misreports",
}


ZERO = 5e-4  # what the tables print as 0
UNDER_LIES = "cumulative_strategic_regret", "loss", "cumulative_misreports"  # which come first


def seeds_text(seeds: list[int]) -> str:
    """Such as "0 to 7, 42"."""
    spans = itertools.groupby(enumerate(seeds), lambda pair: pair[1] - pair[0])
    ends = ([seed for _, seed in span] for _, span in spans)
    return ", ".join(f"{s[0]} to {s[-1]}" if s[2:] else ", ".join(map(str, s)) for s in ends)


def figure_text(value: float) -> str:
    """A figure to three or more digits, with a plain 0 for rounding noise."""
    if abs(value) < ZERO:
        return "0"
    decimals = sum(abs(value) < limit for limit in (100, 10, 1))
    return f"{value:,.{decimals}f}"


@dataclass
class Row:
    """One agent's results, summed over a board's games, on the seeds that it has for them all."""

    agent: str
    standing: Standing
    failed: int  # runs
    unfinished: int
    seeds: list[int]
    finals: dict[str, Floats]  # by measure: [seed, game]
    estimates: dict[str, Estimate]
    difference: Estimate | None  # its score less the paper's learner's, seed by seed
    microseconds: float
    fallback_share: float
    shares_state: bool
    is_borrowed: bool  # whether it has a built-in agent's name, and is another
    on_other_lanes: bool  # whether it met other learning senders than the rest
    marks: list[str]  # those three in words
    doubts: list[str]  # why its practice or privilege is unknown
    rank: int | None = None

    @property
    def apart(self) -> bool:
        """Whether it is left out of the ranking. The runs that survive a failure are no sample."""
        return bool(self.standing.remarks or self.failed or self.on_other_lanes)

    @property
    def remark(self) -> str:
        counts = {"failed": self.failed, "unfinished": self.unfinished}
        lacking = [counted(n, f"run(s) {word}") for word, n in counts.items() if n]
        return ", ".join(self.marks + self.standing.remarks + lacking)

    @property
    def label(self) -> str:
        return f"{self.agent} ({self.remark})" if self.remark else self.agent


class Board:
    """The runs of one setting: the ranked agents, and then the rest.

    Attributes:
        score: The measure that ranks them. Loss assumes the truth, so where senders lie it is the
            regret after lies.
        measures: The three that tables show first, of which the score is the first, and the rest.
        shifts: The rounds at which some game shifts.
    """

    def __init__(self, setting: Setting, runs: Iterable[Run], manifest: Manifest) -> None:
        self.setting, self._all, self._manifest = setting, list(runs), manifest
        self.title, self.slug = setting.title, setting.slug
        self.runs = {(r["agent"], r["game"], r["seed"]): r for r in self._all if "round" in r}
        agents, games, seeds = (sorted(set(part)) for part in zip(*self.runs, strict=True))
        self.games: list[str] = games
        self.horizon: int = next(iter(self.runs.values()))["round"][-1]
        self.measures = list(MEASURES)[:5]
        starts = {start for game in games for start in starts_of(game, manifest)}
        self.shifts = [start * self.horizon for start in sorted(starts)]
        if setting.senders != "truthful":
            self.measures = [*UNDER_LIES, *self.measures[1:]]
        self.score = self.measures[0]
        self._seeds = {
            agent: [s for s in seeds if all((agent, game, s) in self.runs for game in games)]
            for agent in agents
        }
        papers = {agent for (agent, _, _), run in self.runs.items() if run["reference"]}
        self.reference = max(sorted(papers), key=lambda a: len(self._seeds[a]), default=None)
        self.unranked = [agent for agent in agents if not self._seeds[agent]]
        rows = (self._row(agent) for agent in agents if self._seeds[agent])
        self.rows = sorted(rows, key=lambda row: (row.apart, row.estimates[self.score].mean))
        ranked = [(row, row.estimates[self.score].mean) for row in self.rows if not row.apart]
        for row, score in ranked:
            row.rank = 1 + sum(1 for _, other in ranked if other < score - ZERO)

    @property
    def seed_lines(self) -> list[str]:
        """The seeds of the rows, in words."""
        agents: dict[str, list[str]] = {}
        for row in self.rows:
            agents.setdefault(seeds_text(row.seeds), []).append(row.agent)
        if len(agents) == 1:
            return [f"Seeds: {text}." for text in agents]
        return [f"Seeds of {'; '.join(names)}: {text}." for text, names in agents.items()]

    def of_game(self, game: str) -> "Board":
        runs = (run for run in self._all if run["game"] == game)
        return Board(self.setting, runs, self._manifest)

    def runs_of(self, agent: str, seeds: list[int]) -> list[list[Run]]:
        """[seed][game]."""
        return [[self.runs[agent, game, seed] for game in self.games] for seed in seeds]

    def curve(self, row: Row, measure: str) -> Floats:
        """[seed, checkpoint]: a cumulative figure, or the loss, summed over the games."""
        if measure == "loss":
            regret = self.curve(row, "cumulative_positive_regret")
            return regret + self.curve(row, "cumulative_cost")
        runs = self.runs_of(row.agent, row.seeds)
        return np.asarray(np.array([[run[measure] for run in seed] for seed in runs]).sum(axis=1))

    def scores(self) -> dict[str, Floats]:
        """By agent, [seed, game]: 1 less the score a round, so that higher is better."""
        return {row.agent: 1 - row.finals[self.score] / self.horizon for row in self.rows}

    def _finals(self, agent: str, seeds: list[int]) -> dict[str, Floats]:
        runs = self.runs_of(agent, seeds)
        finals = {name: np.array([[r[name][-1] for r in row] for row in runs]) for name in FIGURES}
        return finals | {"loss": finals["cumulative_positive_regret"] + finals["cumulative_cost"]}

    def _row(self, agent: str) -> Row:
        seeds = self._seeds[agent]
        finals, difference = self._finals(agent, seeds), None
        shared = sorted(set(seeds) & set(self._seeds.get(self.reference, ())))
        if shared and self.reference not in (agent, None):
            own, other = (
                self._finals(name, shared)[self.score] for name in (agent, self.reference)
            )
            difference = Estimate(*bootstrap((own - other).sum(axis=1)))
        runs = list(itertools.chain(*self.runs_of(agent, seeds)))
        lacking = [run for run in self._all if run["agent"] == agent and "round" not in run]
        return Row(
            agent=agent,
            standing=Standing.of_runs(runs),
            failed=sum("error" in run for run in lacking),
            unfinished=sum("error" not in run for run in lacking),
            shares_state=any(run.get("shares_state") for run in runs),
            is_borrowed=runs[0]["is_borrowed"],
            on_other_lanes=any(run["lanes_remark"] for run in runs),
            marks=sorted({remark for run in runs for remark in remarks_on(run)}),
            doubts=sorted({doubt for run in runs for doubt in run.get("doubts", ())}),
            seeds=seeds,
            finals=finals,
            estimates={m: Estimate(*bootstrap(finals[m].sum(axis=1))) for m in self.measures},
            difference=difference,
            microseconds=1e6 * float(np.mean([run["seconds_a_round"] for run in runs])),
            fallback_share=float(np.mean([run["fallbacks"] / run["round"][-1] for run in runs])),
        )


def boards_of(runs: Iterable[Run], manifest: Manifest) -> list[Board]:
    """One board for each setting that has finished runs, the paper's first."""
    groups: dict[Setting, list[Run]] = {}
    for run in as_shown(runs, manifest):
        groups.setdefault(setting_of(run_id(run)[0], manifest), []).append(run)
    order = sorted(
        (setting for setting in groups if any("round" in run for run in groups[setting])),
        key=lambda s: (SENDERS.index(s.senders), FEEDBACKS.index(s.feedback), s.shifts, -s[2]),
    )
    return [Board(setting, groups[setting], manifest) for setting in order]
