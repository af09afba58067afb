import itertools

import numpy as np
import pytest
from brute import Profiles, random_mechanism, small_game
from conftest import CASES
from playing import started
from scipy.optimize import linprog

from infoacq_gym import InputError, audit, families, load_game, preset_names, solve

KNOWN = {
    "jury-3": 0.829,
    "jury-5": 0.87436,
    "jury-12": 0.928541525,
    "three-signals": 0.613743150,
    "rte": 0.845189118,
    "dog": 0.751428562,
    "web": 0.584667966,
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(name):
    best = solve(name, deviations="collusion")
    assert (best.value, best.upper_bound) == pytest.approx((KNOWN[name],) * 2, abs=6e-10)


@pytest.mark.parametrize("seed", range(16))
def test_against_coalitions_over_all_profiles(seed):
    game = small_game(seed, correlated=seed % 3 == 0)
    brute, mechanism = Profiles(game), random_mechanism(game, seed)
    worth = brute.sender @ mechanism[brute.class_of].T  # [profile held, profile reported]
    gain = (worth.max(axis=1) - worth.diagonal()).sum()
    assert audit(game, mechanism, "collusion").violation == pytest.approx(gain, abs=1e-11)
    info = started(game=game, deviations="collusion", senders="colluding").step(mechanism)[4]
    chosen = np.where(
        worth.max(axis=1) > worth.diagonal() + 1e-15, worth.argmax(axis=1), range(len(worth))
    )
    left = (brute.receiver * mechanism[brute.class_of[chosen]]).sum()
    best = solve(game, "collusion").value
    assert info["violation"] == pytest.approx(gain, abs=1e-11)
    assert seed % 4 == 0 or info["strategic_regret"] == pytest.approx(best - left, abs=1e-11)
    rows = np.zeros((len(worth), len(worth), *brute.sender.shape))
    for held, report in itertools.permutations(range(len(worth)), 2):
        rows[held, report, report], rows[held, report, held] = (
            brute.sender[held],
            -brute.sender[held],
        )
    sums = np.kron(np.eye(len(worth)), np.ones(game.n_actions))
    rows = 1e3 * rows.reshape(-1, brute.sender.size)
    plain = linprog(-brute.receiver.ravel(), rows, np.zeros(len(rows)), sums, np.ones(len(sums)))
    assert best == pytest.approx(-plain.fun, abs=1e-7)


def test_colluding_jurors_gain_what_audit_says():
    mechanism, game = solve("jury-3").mechanism, load_game("jury-3")
    means = []
    for senders in ("truthful", "colluding"):
        env = started("InfoAcqBandit-v0", senders=senders, horizon=20_000)
        steps = [env.step(mechanism) for _ in range(20_000)]
        means.append(np.mean([step[0]["utilities"] for step in steps], axis=0))
    assert audit(game, mechanism, "collusion").violation == pytest.approx(0.165)
    assert means[1][1] - means[0][1] == pytest.approx(0.165, abs=0.01)
    assert steps[-1][4]["strategic_regret"] == pytest.approx(0.839333333 - 0.829)
    assert {step[4]["misreports"] for step in steps} == {0, 1}


def test_the_commands_mention_coalitions_where_the_size_allows(infoacq):
    for command in (["solve", "jury-3"], ["audit", "jury-3", "unanimity"]):
        assert "collusion-proof rule is worth 0.8290" in infoacq(*command)[1]
    output = infoacq("audit", "jury-3", "plurality", "--deviations=collusion")[1]
    assert 'report 3 "innocent" on seeing 1 "innocent" and 2 "guilty"' in output
    families.jury(400).save("large.json")
    assert "collu" not in infoacq("solve", "large.json")[1]
    with pytest.raises(InputError, match="limited to 300 classes"):
        solve("large.json", "collusion")


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all", "collusion"])
def test_audit_finds_no_lie_in_a_certified_rule(deviations):
    shared = [name for name in preset_names() if load_game(name).sender_utility is not None]
    games = [*shared, *(small_game(seed, seed % 2) for seed in range(40))]
    for game in games:
        found = audit(game, solve(game, deviations).mechanism, deviations)
        assert found.violation <= 0, game
        assert deviations == "ex_ante" or found.lie == "tell the truth"


def test_a_rule_retyped_as_printed_is_ic_up_to_its_rounding(infoacq):
    found = audit("jury-5", CASES / "rounded_rule.csv")
    assert found.lie == "tell the truth" and 0 < found.violation <= found.rounding < 1e-4
    assert (
        "up to the rounding of its file"
        in infoacq("audit", "jury-5", CASES / "rounded_rule.csv")[1]
    )
    text = (CASES / "rounded_rule.csv").read_text().replace("17.65%,82.35%", "17.75%,82.25%")
    with open("off.csv", "w") as file:
        file.write(text)
    assert "A lie pays" in infoacq("audit", "jury-5", "off.csv")[1]
