import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import DATA

from infoacq_gym import InputError, audit, load_game, solve
from infoacq_gym.fitting import decide, fit

NAMES = ["café", "NA", "None"]


def make_log(n_items=40, per_item=4, seed=0, clustered=False):
    rng = np.random.default_rng(seed)
    gold = np.repeat(rng.integers(3, size=n_items), per_item)
    skill = np.repeat(
        rng.choice([0.1, 0.9], n_items) if clustered else np.full(n_items, 0.5), per_item
    )
    label = np.where(rng.random(len(gold)) < skill, gold, rng.integers(3, size=len(gold)))
    return pd.DataFrame(
        {
            "item": np.repeat(
                [f"{i:03}" if i % 2 else f"988_{i}_0" for i in range(n_items)], per_item
            ),
            "worker": np.tile([f"w{i}" for i in range(per_item)], n_items),
            "label": np.array(NAMES)[label],
            "gold": np.array(NAMES)[gold],
        }
    )


LOG = make_log()
GOLD = LOG[["item", "gold"]].drop_duplicates()
TEXT = LOG.to_csv(index=False, lineterminator="\n")


def fit_text(tmp_path, text, gold=None, **options):
    paths = []
    for name, content in (("log.csv", text), ("gold.csv", gold)):
        if content is not None:
            paths.append(tmp_path / name)
            paths[-1].write_bytes(content if isinstance(content, bytes) else content.encode())
    return fit(*paths, **{"senders": 3} | options)


def test_counts_shares_and_names():
    found = fit(LOG, senders=3)
    counts = pd.crosstab(LOG.gold, LOG.label).loc[NAMES, NAMES].to_numpy()
    game = found.game
    assert game.states == game.signals == game.actions == tuple(NAMES)
    assert np.array_equal(found.counts, counts)
    np.testing.assert_allclose(game.signaling, counts / counts.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(game.prior, GOLD.gold.value_counts(normalize=True)[NAMES])
    assert np.array_equal(game.receiver_utility, np.eye(3))
    assert np.array_equal(game.sender_utility, np.eye(3))
    smooth = fit(LOG, senders=3, smoothing=1).game.signaling
    np.testing.assert_allclose(smooth, (counts + 1) / (counts + 1).sum(axis=1, keepdims=True))


def test_the_conflict():
    biased = fit(LOG, senders=3, favour="na", bias=0.4).game.sender_utility
    np.testing.assert_allclose(biased, [[0.6, 0.4, 0], [0, 1, 0], [0, 0.4, 0.6]])
    table = [[1, 0], [0, 1], [0.5, 0.5]]
    game = fit(LOG, senders=3, receiver_utility=table, sender_utility=table).game
    assert game.n_actions == 2 and game.sender_utility.tolist() == table


def shout_a_few(text):
    lines = text.splitlines()
    lines[1::7] = [x.replace("None", " NONE ").replace("café", "Café") for x in lines[1::7]]
    return "\n".join(lines)


SAVED = {
    "semicolons": TEXT.replace(",", ";"),
    "tabs": TEXT.replace(",", "\t"),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "code page": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "title": "Batch 7, exported; for review\n\n" + TEXT,
    "padded title": "Batch 7,,,\n,,,\n" + TEXT,
    "excel hint": "sep=;\n" + TEXT.replace(",", ";"),
    "empty rows": "\n" + TEXT.replace("\n", "\n\n,,,\n"),
    "spaces": TEXT.replace(",", " , "),
    "case": shout_a_few(TEXT).replace("item,worker,label", " ITEM,Worker ,LaBel"),
    "order": LOG[["gold", "label", "item", "worker"]].to_csv(index=False),
    "index": LOG.to_csv(),
    "quotes": LOG.assign(note='a, "b";\nc').to_csv(index=False, quoting=1),
    "turk": TEXT.replace("item,worker,label,gold", "HITId,WorkerId,Answer.kind,true_label"),
    "toloka": TEXT.replace("item,worker,label,gold", "task,performer,answer,truth"),
    "joined exports": TEXT + TEXT,
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form, tmp_path):
    assert fit_text(tmp_path, SAVED[form]).game == fit(LOG, senders=3).game


def test_other_sources_give_the_same_game(tmp_path):
    expected, labels = fit(LOG, senders=3).game, LOG.drop(columns="gold")
    LOG.to_excel(tmp_path / "log.xlsx", index=False, startrow=2)
    assert fit(tmp_path / "log.xlsx", senders=3).game == expected
    assert fit(labels, GOLD.set_index("item").gold, senders=3).game == expected
    bare = [frame.iloc[:, ::-1].to_csv(index=False, header=False) for frame in (labels, GOLD)]
    assert fit_text(tmp_path, *bare).game == expected
    odd = TEXT.replace("item,worker,label,gold", "photo,who,said,really")
    options = {"item": "Photo", "worker": 2, "label": "3", "gold_column": "really"}
    assert fit_text(tmp_path, odd, **options).game == expected
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        labels.to_excel(book, sheet_name="log", index=False)
        GOLD.to_excel(book, sheet_name="key", index=False)
    both = [tmp_path / "two.xlsx"] * 2
    assert fit(*both, senders=3, sheet="log", gold_sheet="key").game == expected
    assert fit(both[0], senders=3, sheet="log", gold_sheet="key").game == expected
    with pytest.raises(InputError, match="log, key"):
        fit(*both, senders=3)


def test_ids_are_text_and_labels_are_values(tmp_path):
    rows = "007,a,1,1\n7,a,1.0,10\n7.0,a,２,2.00E+00\n7.0,b,10,2\n9_1,a,10,10\n91,a,2,2\n"
    found = fit_text(tmp_path, "item,worker,label,gold\n" + rows)
    assert found.game.signals == ("1", "2", "10") and found.items.tolist() == [1, 2, 2]
    frame = pd.DataFrame({"item": [1, 2, 3], "label": [1.0, None, 2.0], "gold": [1, 2, 2]})
    assert fit(frame, senders=1).counts.tolist() == [[1, 0], [0, 1]]


def test_what_is_left_out_is_told(tmp_path):
    extra = TEXT.splitlines()[1] + "\nx,w0,NA,\nx,w1,NA,\n001,w9,,\n"
    found = fit_text(tmp_path, (TEXT + extra).encode("cp1252"))
    notes = "\n".join(found.notes)
    assert found.game == fit(LOG, senders=3).game
    for note in ("1 repeated row, the first in row 2", "2 labels of 1 item without gold"):
        assert note in notes
    assert "1 empty label," in notes and "cp1252" in notes


@pytest.mark.parametrize(
    ("repeats", "counts"),
    [("identical", [2, 1]), ("keep", [3, 1]), ("first", [2]), ("last", [1, 1]), (None, [1, 1])],
)
def test_a_worker_who_answers_again(repeats, counts, tmp_path):
    text = "item,worker,label,gold\n1,a,x,x\n1,a,x,x\n1,a,y,x\n1,b,x,x\n"
    assert fit_text(tmp_path, text, repeats=repeats, missing=[]).counts.tolist() == [counts]


SQUARE = "".join(f"{i},{j},{i % 2}\n" for i in range(6) for j in range(6))
ESSAYS = "item,label,gold\n" + "".join(f"{i // 3},I think {i},a\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "gold", "options", "message"),
    [
        (
            SQUARE,
            "0,0\n1,1\n2,0\n3,1\n4,0\n5,1\n",
            {},
            "column 1 and column 2 could each name the items",
        ),
        (SQUARE, None, {}, "--gold"),
        ("p,monday,x\nq,monday,y\n" * 3, "p,x\nq,y\nr,x\n", {}, "--worker, or --repeats keep"),
        (TEXT + "001,w7,NA,other\n", None, {}, "'001' has two gold answers.*row 6.*row 162"),
        (TEXT, "item,gold\n001,other\n", {}, "two gold answers.*gold.csv row 2"),
        ("item,Answer.kind,Answer.tone,gold\n1,x,x,x\n", None, {}, "'Answer.kind' or in 'Answer"),
        (ESSAYS, None, {}, "(?s)free text.*--label"),
        (TEXT + "001,w7,so, so,NA\n", None, {}, "row 162 has more cells"),
        (TEXT + '001,w7,"NA,NA\n', None, {}, "quote"),
        ("item,label\n7,a\n", "item,gold\n007,a\n", {}, "compared as text"),
        (TEXT, None, {"label": "lable"}, "Did you mean 'label'"),
        (TEXT, None, {"label": 9}, "--label"),
        (TEXT, None, {"favour": "cafe", "bias": 0.1}, "Did you mean 'café'"),
        (TEXT, None, {"bias": 0.1}, "together"),
        (TEXT, None, {"correlated": True, "senders": 5}, "more than 4"),
        (TEXT, None, {"senders": 10**5}, "too large"),
        (TEXT.encode() + b"9,w,\xe9,NA", None, {}, "byte in line 162"),
        ("item,worker,label,gold\n1,a,,x\n", None, {"label": "label"}, "no row has both"),
        (LOG.assign(item=LOG.item.mask(LOG.item.duplicated())).to_csv(), None, {}, "merged"),
        (TEXT, "item,gold\nabsent,NA\n", {}, "none is in"),
        ("", None, {}, "empty"),
        ("item,label,gold\n", None, {}, "no rows"),
        (bytes(range(256)) * 4, None, {}, "not text"),
    ],
    ids=itertools.count(),
)
def test_doubt_is_an_error_that_names_the_fix(text, gold, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fit_text(tmp_path, text, gold, **options)


def test_a_correlated_fit_draws_without_replacement():
    log = make_log(12, 5).drop(index=[0, 1, 2, 7])
    found = fit(log, senders=3, correlated=True)
    game, expected = found.game, np.zeros((3, 10))
    for (_, gold), labels in log.groupby(["item", "gold"]).label:
        draws = list(itertools.combinations(labels, 3))
        for draw in draws:
            c = game.classes.tolist().index([draw.count(name) for name in game.signals])
            expected[game.states.index(gold), c] += 1 / len(draws) / 11
    np.testing.assert_allclose(game.joint, expected, atol=1e-14)
    assert "Left out 1 item with fewer than 3 labels." in " ".join(found.notes)


def test_only_clustered_errors_give_the_correlated_fit_and_a_stated_model_is_followed():
    clustered = make_log(300, 8, clustered=True)
    with warnings.catch_warnings(action="error"):
        assert not any(fit(make_log(300, 8, seed), senders=3).game.correlated for seed in range(20))
        found = fit(clustered, senders=3)
        assert found.game == fit(clustered, senders=3, correlated=True).game
    assert "correlated senders who are alike, because two labels" in " ".join(found.notes)
    for options in ({"correlated": False}, {"smoothing": 1}, {"senders": 9}):
        with pytest.warns(UserWarning, match="contradict independence"):
            assert not fit(clustered, **options).game.correlated


def test_many_correlated_senders_are_smoothed_and_their_file_keeps_its_evidence(tmp_path):
    game = fit(make_log(300, 8, clustered=True), favour="NA", bias=0.3).game
    assert game.n_senders == 8 and game.correlated and game.joint.all()
    game.save(tmp_path / "game.json")
    assert load_game(tmp_path / "game.json").evidence.shrunk
    assert solve(game).value > solve(game, confidence=0).value - 0.2 > 0.5


def test_three_stray_cells_cost_the_confident_rule_next_to_nothing():
    rng = np.random.default_rng(0)
    gold = rng.integers(2, size=600)
    said = np.array(["ham", "spam"], dtype=object)[gold[:, None] ^ (rng.random((600, 3)) > 0.8)]
    clean = pd.DataFrame(said, columns=[*"abc"]).assign(gold=np.where(gold, "spam", "ham"))
    stray = clean.copy()
    stray.loc[5, "a"] = stray.loc[200, "b"] = stray.loc[400, "c"] = "parse_error"
    for model in ({}, {"correlated": True}, {"by_rater": True}):
        games = [fit(log, favour="ham", bias=0.4, **model).game for log in (clean, stray)]
        assert solve(games[1]).value > solve(games[0]).value - 0.02 > 0.7
        assert decide(games[1], "best", stray.rename_axis("item")).labels.sum() == 1797


def test_the_command(infoacq):
    make_log(300, 8, clustered=True).to_csv("log.csv", index=False)
    Path("u.json").write_text(json.dumps(np.eye(3)[::-1].tolist()))
    status, output, errors = infoacq("fit", "log.csv", "--senders=2", "--sender-utility=u.json")
    assert (
        status == 0 and "2,400 labels of 300 items" in output and "2 correlated senders" in output
    )
    assert load_game("game.json").sender_utility[0, 2] == 1
    status, _, errors = infoacq("fit", "log.csv", "--senders=2", "--out=log.csv")
    assert status == 2 and "overwrite" in errors


def real(name, **options):
    if not (DATA / name).exists():
        pytest.skip("INFOACQ_DATA names no folder with the public label sets")
    labels, gold = sorted((DATA / name).iterdir())
    with warnings.catch_warnings(action="ignore"):
        return fit(labels, gold, **options)


@pytest.mark.parametrize(
    ("name", "items", "diagonal"),
    [
        ("rte", [400, 400], [2626, 3207]),
        ("bluebirds", [60, 48], [1710, 967]),
        ("dog", [172, 185, 218, 232], [1230, 1217, 1510, 1663]),
        ("web", [330, 481, 689, 534, 619], [1053, 1231, 1671, 1616, 2999]),
    ],
)
def test_public_label_sets_give_the_presets(name, items, diagonal):
    found = real(name, senders=3, correlated=False)
    assert found.items.tolist() == items and found.counts.diagonal().tolist() == diagonal
    np.testing.assert_allclose(found.game.signaling, load_game(name).signaling, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "senders", "accuracy"),
    [("dog", 10, 0.822), ("rte", 10, 0.897), ("bluebirds", 39, 0.759)],
)
def test_correlated_fits_give_the_real_plurality_vote(name, senders, accuracy):
    game = real(name, senders=senders, correlated=True).game
    assert audit(game, "plurality").value == pytest.approx(accuracy, abs=5e-4)


def test_the_correlated_preset_is_the_fit():
    game = real("dog", senders=3, correlated=True).game
    np.testing.assert_allclose(game.joint, load_game("dog-correlated").joint, atol=1e-14)


@pytest.mark.parametrize("name", ["rte", "bluebirds", "dog", "web"])
def test_the_default_fit_of_a_public_set_beats_plurality_on_items_held_out(name):
    figures = real(name).held_out
    assert figures["rule"] > figures["plurality"]
