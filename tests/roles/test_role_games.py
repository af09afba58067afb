import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from brute import random_mechanism, small_game
from brute_roles import RoleProfiles, role_game

from infoacq_gym import (
    InputError,
    audit,
    families,
    load_game,
    load_mechanism,
    save_mechanism,
    solve,
)
from infoacq_gym.benchmarks.sweeps.reading import games_of, read_sweep
from infoacq_gym.solver.lp import batch

DEVIATIONS = ["ex_interim", "ex_ante", "all", "list"]


def lies_in(game, deviations):
    rolled = tuple(np.roll(range(game.n_signals), 1).tolist())
    return [rolled, (0,) * game.n_signals] if deviations == "list" else deviations


def jurors(*roles):
    """Each role is (senders, accuracy, the belief that it needs to convict)."""
    drawn = (families.jury(n, accuracy=p, sender_threshold=q).roles[0] for n, p, q in roles)
    return families.jury().replace(roles=list(drawn))


@pytest.mark.parametrize(
    ("roles", "optimum", "without_ic"),
    [
        ([(2, 0.7, 0.9), (1, 0.7, 0.9)], 0.839333333, 0.8920),
        ([(1, 0.9, 0.9), (4, 0.65, 0.9)], 0.950000000, 0.9522),
        ([(2, 0.7, 0.9), (2, 0.7, 0.1)], 0.835702128, 0.8920),
        ([(1, 0.85, 0.95), (4, 0.65, 0.2)], 0.859868670, 0.9320),
        ([(1, 0.85, 0.95), (1, 0.75, 0.7), (1, 0.65, 0.2)], 0.894089749, 0.9250),
    ],
)
def test_known_optima(roles, optimum, without_ic):
    assert solve(jurors(*roles)).value == pytest.approx(optimum, abs=1e-9)
    assert solve(jurors(*roles), epsilon=1).value == pytest.approx(without_ic, abs=5e-5)


@pytest.mark.parametrize("seed", range(28))
@pytest.mark.parametrize("deviations", DEVIATIONS)
def test_solve_and_audit_agree_with_an_lp_over_whole_profiles(seed, deviations, monkeypatch):
    game, epsilon = role_game(seed, correlated=seed % 5 == 0), 0.01 * (seed % 2)
    brute, lies = RoleProfiles(game), lies_in(game, deviations)
    if seed >= 21:  # so that HiGHS solves it
        monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    best = solve(game, lies, epsilon)
    assert best.value == pytest.approx(brute.optimum(lies, epsilon), abs=1e-8)
    assert brute.violation(best.mechanism, lies) <= epsilon + 1e-10
    mechanism = random_mechanism(game, seed)
    found, gains = audit(game, mechanism, lies), brute.gains(mechanism, lies)
    assert found.violation == pytest.approx(max(gains.values()), abs=1e-12)
    if found.violation > 0:
        sender = brute.role_of.index([role.name for role in game.roles].index(found.role))
        assert gains[sender, found.deviation] == pytest.approx(found.violation, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_splitting_senders_who_are_alike_changes_no_optimum(seed):
    game = small_game(seed).replace(n_senders=3)
    for sizes in ([3], [2, 1], [1, 1, 1]):
        split = game.replace(roles=[{"n_senders": size} for size in sizes])
        for deviations in ("ex_interim", "ex_ante", "collusion"):
            values = [solve(one, deviations).value for one in (split, game)]
            assert values[0] == pytest.approx(values[1], abs=1e-8)


def test_collusion_needs_a_shared_utility():
    for function, rest in ((solve, ()), (audit, ("plurality",))):
        with pytest.raises(InputError, match="Collusion needs a utility that all senders share"):
            function("hawks-and-doves", *rest, deviations="collusion")
    game = role_game(1, shared=True)
    values, mechanism = game.joint.T @ game.sender_utility, random_mechanism(game, 0)
    by_report = values @ mechanism.T
    gain = (by_report.max(axis=1) - by_report.diagonal()).sum()
    assert audit(game, mechanism, "collusion").violation == pytest.approx(gain)


@pytest.mark.parametrize("correlated", [False, True])
def test_files_and_pickles_keep_the_roles(correlated, tmp_path):
    game = role_game(5, correlated)
    game.save(tmp_path / "game.json")
    assert json.loads((tmp_path / "game.json").read_text())["format_version"] == 3
    assert load_game(tmp_path / "game.json") == pickle.loads(pickle.dumps(game)) == game
    assert game.classes[0].tolist() == [1, 0, 2, 0, 1, 0] and game.sender_utility is None
    assert game.classes.tolist() == sorted(game.classes.tolist(), reverse=True)
    assert load_game("jury-3").to_dict()["format_version"] == 1
    mechanism = random_mechanism(game, 0)
    save_mechanism(game, mechanism, tmp_path / "rule.csv")
    assert load_mechanism(game, tmp_path / "rule.csv") == pytest.approx(mechanism)
    assert "reports of 1 by role 2" in (tmp_path / "rule.csv").read_text()


def test_a_role_takes_the_games_tables_and_replace_sets_all():
    jury, eye = load_game("jury-3"), np.eye(2)
    game = jury.replace(roles=[{"n_senders": 2}, {"n_senders": "1", "sender_utility": eye}])
    assert np.array_equal(game.sender_utilities, [jury.sender_utility, eye])
    assert np.array_equal(game.signaling, jury.signaling) and game.n_senders == 3
    assert np.array_equal(game.replace(sender_utility=1 - eye).sender_utilities, [1 - eye] * 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"roles": []}, "roles must be a list"),
        ({"roles": [3]}, "roles entry 0 is 3"),
        ({"roles": [{}]}, "has no n_senders"),
        ({"roles": [{"n_senders": 0}]}, "n_senders of the role 'role 1'"),
        ({"roles": [{"n_senders": 1, "signalling": 1}]}, "Did you mean 'signaling'"),
        ({"roles": [{"n_senders": 1, "name": "a"}] * 2}, "'a' 2 times"),
        ({"roles": [{"n_senders": 1}]}, "role 'role 1' has no sender_utility"),
        ({"signaling": None}, "role 'doves' has no signaling"),
        ({"n_senders": 5}, "the roles have 4 senders"),
        ({"prior": None, "signaling": None, "joint": [[0.1] * 5] * 2}, "4 senders in 2 roles"),
        (
            {"roles": [{"n_senders": 1}] * 300, "sender_utility": np.eye(2)},
            "300 roles.*about 10.90 classes.*merge roles",
        ),
        (
            {"roles": [{"n_senders": 1}, {"n_senders": 1, "signaling": [[1, 0, 0]] * 2}]},
            "Roles share their signals",
        ),
    ],
)
def test_bad_roles_are_named(change, message):
    with pytest.raises(InputError, match=message):
        load_game("hawks-and-doves").replace(**change)


def test_named_rules_count_the_reports_of_all_roles():
    game = load_game("expert-and-crowd").replace(signals=["0", "1"])
    guilty = game.classes[:, 1] + game.classes[:, 3]
    for name, least in (("plurality", 3), ("2-of-5", 2), ("unanimity", 5), ("mean>=0.7", 4)):
        assert load_mechanism(game, name)[:, 1].tolist() == (guilty >= least).tolist()


def test_the_commands_name_the_roles(infoacq):
    output = infoacq("audit", "hawks-and-doves", "plurality")[1]
    assert 'a sender of the role "doves" gains 0.0315' in output and "collude" not in output
    assert infoacq("solve", "llmbar-5", "--out=rule.csv", "--plot=rule.png")[0] == 0
    assert "No lie pays" in infoacq("audit", "llmbar-5", "rule.csv")[1]
    assert json.loads(infoacq("audit", "llmbar-5", "plurality", "--json")[1])["role"]
    assert Path("rule.png").stat().st_size and "2+2" in infoacq("games")[1]


def test_the_suite_is_conflicted_and_can_be_drawn_anew():
    games, groups = games_of("roles-v1")
    anew = read_sweep("roles-v1", {}, 3).games.values()
    for (name, game), other in zip(games.items(), anew, strict=True):
        drawn = families.group_game(groups[name], int(name.rpartition("-")[2]))
        assert drawn.joint == pytest.approx(game.joint) and game.n_roles > 1
        values = game.joint.T @ game.receiver_utility
        assert values.sum(0).max() + 0.02 < solve(game).value < values.max(1).sum() - 0.01
        assert other.role_sizes == game.role_sizes and not np.allclose(other.joint, game.joint)
