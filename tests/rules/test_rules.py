import csv
import json
from pathlib import Path

import numpy as np
import pytest

from infoacq_gym import (
    InputError,
    families,
    load_game,
    load_mechanism,
    preset_names,
    save_mechanism,
    solve,
)
from infoacq_gym.solver.value_plots import committees, value_figure


@pytest.mark.parametrize(
    ("rule", "convicts"),
    [
        ("plurality", [0, 0, 0.5, 1, 1]),
        ("unanimity", [0, 0, 0, 0, 1]),
        ("unanimity:innocent", [0, 1, 1, 1, 1]),
        ("2-of-4", [0, 0, 1, 1, 1]),
        ("3-of-n", [0, 0, 0, 1, 1]),
    ],
)
def test_named_rules(rule, convicts):
    assert load_mechanism(families.jury(4), rule)[:, 1].tolist() == convicts


def test_votes_ignore_case_and_warn_where_they_may_be_misread():
    game = families.jury(1).replace(signals=["no", "yes"], actions=["Yes", "No"])
    assert load_mechanism(game, "plurality").tolist() == [[0, 1], [1, 0]]
    with pytest.warns(UserWarning, match="'yes' for none"):
        load_mechanism(game.replace(actions=["no", "publish"]), "plurality")
    with pytest.warns(UserWarning, match="'innocent' for 'acquit'"):
        load_mechanism(families.jury(accuracy=0.1), "plurality")


def test_votes_go_by_name_and_other_signals_abstain():
    game = families.random_game(n_senders=2, n_signals=3)
    game = game.replace(signals=["yes", "unsure", "no"], actions=["no", "yes"])
    assert load_mechanism(game, "plurality")[:, 1].tolist() == [1, 1, 0.5, 0.5, 0, 0]
    quota = load_mechanism("dog", "3-of-3:breed 0")
    assert quota[:2].tolist() == [[1, 0, 0, 0], [0, 1, 0, 0]]


@pytest.mark.parametrize(
    ("game", "rule", "message"),
    [
        ("jury-3", "2-of-5", "K-of-3"),
        ("jury-3", "4-of-3", "K-of-3"),
        ("jury-3", "plurlity", "Did you mean 'plurality'"),
        ("dog", "unanimity", "3-of-3:breed 3"),
        ("lower-bound-x", "plurality", "which action"),
    ],
)
def test_rules_that_do_not_fit(game, rule, message):
    with pytest.raises(InputError, match=message):
        load_mechanism(game, rule)


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_saved_rules_read_back_exactly(ending, tmp_path):
    game = load_game("three-signals").replace(signals=["a", "A", "é;,"], actions=["=x", "-1", "@"])
    path, mechanism = tmp_path / f"rule.{ending}", solve(game).mechanism
    save_mechanism(game, mechanism, path)
    assert np.array_equal(load_mechanism(game, path), mechanism)
    if ending == "csv":
        rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)


RULE = """My rule
Probability of convict;probability of acquit;reports of guilty;reports of innocent
100%;0;3;0
0,667;0,333;0;3
0;1;1;2
"""


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("1;0;2;1", None),
        ("", r"no row for the reports \[1, 2\]"),
        ("1;0;1;2", "row 6 repeats"),
        ("1;0;2;2", "add up to the game's 3"),
        ("1;1;2;1", "row 6 sums to 2"),
        ("yes;0;2;1", "row 6, Probability of convict, is 'yes'"),
    ],
)
def test_a_rule_from_a_spreadsheet(last, message, tmp_path):
    (tmp_path / "rule.csv").write_text(RULE + last, "utf-16")
    if message is None:
        assert load_mechanism("jury-3", tmp_path / "rule.csv")[:, 1].tolist() == [0.667, 0, 1, 1]
    else:
        with pytest.raises(InputError, match=message):
            load_mechanism("jury-3", tmp_path / "rule.csv")


def test_solve_then_audit(infoacq):
    status, output, _ = infoacq("solve", "jury-3", "--out=rule.csv", "--plot=value.png")
    assert status == 0 and "convict 66.67%" in output and "0.839333333" in output
    assert Path("value.png").read_bytes().startswith(b"\x89PNG")
    assert "No lie pays" in infoacq("audit", "jury-3", "rule.csv")[1]
    output = infoacq("audit", "--game=jury-3", "2-of-3")[1]
    for text in ("gains 0.042 ", 'report "innocent" on seeing "guilty"', "0.892000", "0.839333"):
        assert text in output


def test_json_output(infoacq):
    Path("best.json").write_text(infoacq("solve", "--game=dog", "--epsilon=0.001", "--json")[1])
    found = json.loads(infoacq("audit", "dog", "--mechanism=best.json", "--json")[1])
    assert found["violation"] == pytest.approx(0.001) and found["regret"] < 0
    assert list(json.loads(infoacq("games", "--json")[1])) == preset_names()
    assert all(name in infoacq("games")[1] for name in ("jury-12", "dog-correlated"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve bad.json", "bad.json: signaling row 0 sums to"),
        ("solve", "Write: infoacq solve GAME"),
        ("audit jury-3", "Write: infoacq audit GAME RULE"),
        ("solve jury-3 --plot=value.txt", "Unknown ending"),
        ("solve jury-3 --deviations=[[0,", "not valid JSON"),
    ],
)
def test_bad_input_gets_one_line(infoacq, arguments, message):
    Path("bad.json").write_text(json.dumps(families.jury().to_dict() | {"signaling": [[1, 1]] * 2}))
    status, _, errors = infoacq(*arguments.split())
    assert status == 2 and message in errors and errors.count("\n") == 1


def test_smaller_correlated_committees_leave_senders_out():
    game = load_game("three-signals")
    smaller = list(committees(game.replace(prior=None, signaling=None, joint=game.joint)))
    assert [other.n_senders for other in smaller] == [1, 2, 3, 4, 5]
    for other in smaller:
        expected = game.replace(n_senders=other.n_senders).joint
        np.testing.assert_allclose(other.joint, expected, atol=1e-15)


def test_the_plots_show_the_optimum():
    by_epsilon, by_size = value_figure(load_game("jury-3"), "ex_interim", 0, None).axes
    assert by_epsilon.lines[0].get_ydata()[[0, -1]] == pytest.approx([0.839333333, 0.892])
    assert dict(by_size.lines[0].get_xydata())[5] == pytest.approx(0.884357647)
