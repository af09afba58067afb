import copy
import json
import pickle
import tracemalloc

import numpy as np
import pytest
from brute import Profiles, small_game

from infoacq_gym import Game, InputError, families, load_game, preset_names

JURY = {
    "n_senders": 3,
    "prior": [0.5, 0.5],
    "signaling": [[0.7, 0.3], [0.3, 0.7]],
    "receiver_utility": [[1, 0.5], [0.5, 1]],
    "sender_utility": [[1, 0.1], [0.9, 1]],
}


def test_classes_descend():
    assert Game(**JURY).classes.tolist() == [[3, 0], [2, 1], [1, 2], [0, 3]]
    classes = families.random_game(n_senders=4, n_signals=4).classes.tolist()
    assert classes == sorted(classes, reverse=True)
    assert len(set(map(tuple, classes))) == 35
    assert {sum(counts) for counts in classes} == {4}


@pytest.mark.parametrize("seed", range(12))
def test_joint_sums_the_profiles(seed):
    game = small_game(seed)
    brute = Profiles(game)
    expected = [np.bincount(brute.class_of, row) for row in brute.joint]
    np.testing.assert_allclose(game.joint, expected, atol=1e-14)


def test_a_joint_table_has_the_marginals_of_its_source():
    game = load_game("three-signals")
    same = game.replace(prior=None, signaling=None, joint=game.joint)
    assert same.correlated and not game.correlated
    np.testing.assert_allclose(same.prior, game.prior)
    np.testing.assert_allclose(same.signaling, game.signaling, atol=1e-14)


def test_games_are_immutable():
    prior = np.array([0.5, 0.5])
    game = Game(**JURY | {"prior": prior})
    prior[0] = 9
    assert game.prior[0] == 0.5
    with pytest.raises(AttributeError, match="replace"):
        game.n_senders = 4
    for table in (game.prior, game.classes, game.joint, copy.deepcopy(game).sender_utility):
        with pytest.raises(ValueError):
            table.setflags(write=True)


@pytest.mark.parametrize("name", preset_names())
def test_saving_and_pickling_keep_a_game(name, tmp_path):
    game = load_game(name)
    game.save(tmp_path / "game.json")
    for same in (load_game(tmp_path / "game.json"), pickle.loads(pickle.dumps(game))):
        assert same == game and hash(same) == hash(game)
        assert np.array_equal(same.joint, game.joint)
    assert game.name == name and game != game.replace(name="other")


@pytest.mark.parametrize(
    ("name", "built"),
    [
        ("jury-3", families.jury()),
        ("jury-aligned", families.jury(5, sender_threshold=0.5)),
        ("delegation", families.delegation()),
        *((f"impossibility-{i}", families.impossibility(i)) for i in "xy"),
        *((f"lower-bound-{i}", families.lower_bound(i)) for i in "xy"),
    ],
)
def test_families_build_the_presets(name, built):
    for table in ("joint", "receiver_utility", "sender_utility"):
        np.testing.assert_allclose(
            getattr(built, table), getattr(load_game(name), table), atol=1e-14
        )
    assert built.actions == load_game(name).actions


def test_random_games_follow_their_seed():
    assert families.random_game(3) == families.random_game(3) != families.random_game(4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("ending", ["json", "toml"])
def test_files_as_editors_save_them(encoding, ending, tmp_path):
    content = JURY | {"states": ["été", "冬"], "prior": ["1/2", " 2 / 4 "]}
    text = json.dumps(content, indent=1, ensure_ascii=False)
    if ending == "toml":
        text = "\n".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in content.items())
    path = tmp_path / f"game.{ending}"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_game(path) == Game(**JURY, states=["été", "冬"])


@pytest.mark.parametrize("third", [0.333, 0.3333, 0.333333, np.float32(1 / 3), "1/3"])
def test_rows_within_rounding_of_one(third):
    game = Game(**JURY | {"signaling": [[third] * 3, [0, 0, 1]]})
    np.testing.assert_allclose(game.signaling[0], 1 / 3, rtol=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signaling": [[0.7, 0.3], [0.3, 0.6]]}, "signaling row 1 sums to 0.9, not 1"),
        ({"signaling": [[0.7, 0.301], [0.3, 0.7]]}, "signaling row 0 sums to 1.001"),
        ({"signaling": [[0.7, 0.4], [0.3, 0.6]]}, "signaling row . sums to.*Transpose"),
        ({"signaling": [[0.7, 0.3]]}, "signaling has 1 rows, but needs 2"),
        ({"signaling": [[0.7, 0.3], [1]]}, "signaling row 1 has 1 entries"),
        ({"signaling": [0.7, 0.3]}, "signaling row 0 must be a list"),
        ({"prior": [-0.5, 1.5]}, "prior, entry 0 is -0.5, which is negative"),
        ({"prior": [0.5, float("nan")]}, "prior, entry 1 is nan"),
        ({"prior": ["1/0", "half"]}, "prior, entry 0 is '1/0'"),
        ({"prior": [True, False]}, "prior, entry 0 is True"),
        ({"prior": None}, "both prior and signaling"),
        ({"sender_utility": [[1, 0], [0, 2]]}, "sender_utility row 1, entry 1 is 2.*Rescale"),
        ({"sender_utility": [[1], [0]]}, "one entry an action"),
        ({"n_senders": 0}, "n_senders must be a whole number"),
        ({"n_senders": 2.5}, "n_senders must be a whole number"),
        ({"signalling": []}, "Did you mean 'signaling'"),
        ({"format_version": 5}, "Upgrade"),
        ({"actions": ["a", "a"]}, "actions has 'a' 2 times"),
        ({"signals": ["a"]}, "signals has 1 names"),
        ({"prior": None, "signaling": None, "joint": [[0.1] * 5] * 2}, "4 classes with 2 signals"),
    ],
)
def test_bad_games_name_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        load_game(JURY | change)


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "line 1"), ("[1]", "table of keys"), ('{"a": 1, "a": 2}', "twice"), ("{}", "missing")],
)
def test_bad_files_are_named(text, message, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        load_game(tmp_path / "bad.json")


def test_an_unknown_preset_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'jury-3'"):
        load_game("jury3")


def test_a_huge_game_is_refused_before_any_allocation():
    tracemalloc.start()
    with pytest.raises(InputError, match="5,000,150,001 classes"):
        Game(**JURY | {"n_senders": 100_000, "signaling": [["1/3"] * 3] * 2})
    with pytest.raises(InputError, match=r"45,150 classes.*largest table"):
        families.random_game(n_senders=2, n_signals=300, n_actions=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
