"""Write the manual's tables from the published results: `python docs/tables.py`."""

import re
from pathlib import Path

import pandas as pd

from infoacq_gym.benchmarks.published.summary import FILE
from infoacq_gym.benchmarks.reporting.relative import OVERALL

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "README.md", ROOT / "docs/results.md", ROOT / "docs/learners.md"
FEEDBACKS = "full", "bandit"
HEADLINE = ["paper-full", "tight-full", "safe-full", "probing-full"]
HEADLINE += ["paper-bandit", "tight-bandit-v2", "safe-bandit"]
RESULTS = pd.read_csv(FILE)


def number(value):
    """Two digits, and no decimals. Only what is 0 in the file is shown as 0."""
    if 0 < value < 0.5:
        return "under 1"
    return "" if pd.isna(value) else f"{round(float(f'{value:.2g}')):,}".replace("-", "−")


def percent(value):
    return f"{float(f'{value:.2g}'):g}%"


def rows(sweep, feedback, senders="truthful", rate=1, shifts=False, game=OVERALL):
    """One leaderboard, by agent."""
    wanted = {"feedback": feedback, "senders": senders, "reveal_rate": rate, "shifts": shifts}
    wanted |= {"sweep": sweep, "game": game}
    return RESULTS[(RESULTS[list(wanted)] == pd.Series(wanted)).all(axis=1)].set_index("agent")


def markdown(header, lines):
    """Columns of numbers align to the right."""
    sides = ["---:" if cell[0].isdecimal() else "---" for cell in lines[0]]
    lines = [header, sides, *lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def ranking(columns, agents=None):
    """The agents of each feedback, in the order of the first of `columns(feedback)`."""
    lines = []
    for feedback in FEEDBACKS:
        frame = pd.DataFrame(columns(feedback))
        frame = frame.sort_values(frame.columns[0], kind="stable").dropna(subset=frame.columns[0])
        for agent, figures in frame.iterrows():
            if agents is None or agent in agents:
                lines.append([feedback, f"`{agent}`", *map(number, figures)])
    return markdown(["feedback", "agent", *frame.columns], lines)


def headline(feedback):
    lies = rows("presets-equilibrium", feedback, "equilibrium").regret_after_lies
    found = rows("presets", feedback)
    return {
        "loss": found.loss,
        "positive regret": found.positive_regret,
        "positive violation": found.positive_violation,
        "regret after lies": lies,
    }


def suites(feedback):
    names = {"presets": "presets-v3", "generated": "generated-v2", "roles": "roles-v1"}
    columns = {suite: rows(sweep, feedback).loss.drop("oracle") for sweep, suite in names.items()}
    lies = rows("generated-equilibrium", feedback, "equilibrium").regret_after_lies
    return columns | {"generated-v2 in equilibrium": lies}


def games_of(sweep):
    return [game for game in RESULTS.query("sweep == @sweep").game.unique() if game != OVERALL]


def safety():
    lines = []
    for agent in ("certified-full", "safe-full", "safe-bandit"):
        feedback = agent.partition("-")[2]
        found = [rows(s, feedback).loc[agent] for s in ("presets", "generated", "roles")]
        cells = [f"{row.runs_with_violation} of {row.seeds * row.games}" for row in found]
        lines.append([f"`{agent}`", *cells])
    return markdown(["agent", "presets-v3", "generated-v2", "roles-v1"], lines)


def trainers(feedback):
    return {f"loss on {g}": rows("trainers", feedback, game=g).loss for g in games_of("trainers")}


def to_beat():
    settings = {
        "truthful senders, on generated-v2": ("generated", "truthful"),
        "senders in equilibrium, on generated-v2": ("generated-equilibrium", "equilibrium"),
        "1% of rounds revealed, on hard-v1": ("hard", "truthful", 0.01),
        "shifts, on hard-v1": ("hard", "truthful", 1, True),
        "both, on hard-v1": ("hard", "truthful", 0.01, True),
    }
    lines = []
    for title, (sweep, senders, *harder) in settings.items():
        score, cells = "loss" if senders == "truthful" else "regret_after_lies", []
        for feedback in FEEDBACKS:
            found = rows(sweep, feedback, senders, *harder).drop("oracle")
            best = found.sort_values(score, kind="stable").iloc[0]
            cells += [f"`{best.name}`", f"{number(best[score])} ({percent(best.relative)})"]
        lines.append([title, *cells])
    return markdown(["setting", "full feedback", "score", "bandit feedback", "score"], lines)


TABLES = {
    "to-beat": to_beat,
    "headline": lambda: ranking(headline, HEADLINE),
    "suites": lambda: ranking(suites),
    "safety": safety,
    "trainers": lambda: ranking(trainers),
}


def with_tables(text):
    """A page, with each marked table as the results have it."""
    marked = re.compile(r"(<!-- table: (\S+) -->\n).*?(<!-- end -->)", re.S)
    return marked.sub(lambda m: f"{m[1]}\n{TABLES[m[2]]()}\n{m[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
