"""A reading of any shape is taken only if it is clear, and every hint was tried."""

import bz2
import gzip
import io
import json
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from conftest import CASES, hints_of

from infoacq_gym import InputError
from infoacq_gym.fitting import decide, fit
from infoacq_gym.tables import limits

pytestmark = pytest.mark.filterwarnings("ignore:The (data contradict|labels of an item|. raters)")
JUDGES = ["owl-70b", "fox-8b", "elk-2b"]
NAMED = pd.read_csv(CASES / "judges_named.csv")


def used(found):
    labels, items = re.search(r"Used (\d+) labels of (\d+) items", " ".join(found.notes)).groups()
    return int(items), int(labels)


@pytest.mark.parametrize(
    ("name", "options", "items", "labels"),
    [
        ("judges_named.csv", {}, 40, 120),
        ("judges_question_repeats.csv", {"label": JUDGES, "infer": True}, 40, 120),
        ("judges_question_repeats.csv", {"gold_column": "human"}, 40, 120),
        ("counter.jsonl", {"gold_column": "old_label", "item": "uid"}, 30, 300),
        ("labels_in_one_cell.csv", {"label": "labels"}, 40, 120),
        ("form.csv", {"gold": CASES / "form_gold.csv"}, 6, 150),
        ("mturk_answer_by_id.csv", {"gold": CASES / "mturk_gold.csv"}, 12, 60),
        ("judgments_list.jsonl", {}, 20, 60),
        ("keyed_by_item.json", {"gold_column": "hard_label"}, 20, 80),
        ("two_arrays.json", {"infer": True}, 20, 60),
        ("label_beside_list.jsonl", {"item": "uid", "infer": True}, 40, 120),
    ],
)
def test_fit_and_decide_read_each_shape_with_the_same_options(name, options, items, labels):
    found = fit(CASES / name, senders=3, **options)
    assert used(found) == (items, labels)
    decisions = decide(found.game, "plurality", CASES / name, **options)
    assert (len(decisions), decisions.labels.sum()) == (items, labels)


def test_a_row_a_respondent_gives_the_known_counts():
    for name, gold, counts in [
        ("form.csv", "form_gold.csv", [[58, 17], [21, 54]]),
        ("mturk_answer_by_id.csv", "mturk_gold.csv", [[25, 5], [3, 27]]),
    ]:
        assert fit(CASES / name, CASES / gold, senders=3).counts.tolist() == counts


@pytest.mark.parametrize(
    ("arguments", "first"),
    [
        ("reader_study.csv --item case", (20, 120, "rating")),
        ("reader_study.csv", (20, 120, "rating")),
        ("scores_numbered_0.tsv --gold-column decision", (30, 110, "--label")),
        ("counts_total_and_class.csv --infer", (30, 105, "--counts")),
        ("counter.jsonl", (30, 300, "old_label")),
        ("counter.jsonl --infer", (30, 300, "--counts")),
        ("judges_question_repeats.csv", (40, 120, "human")),
        ("judges_question_repeats.csv --infer", (40, 120, "--key")),
        ("label_counts.csv --label=n_ham", (6, 18, "n_spam")),
        ("task_is_category.csv", (6, 18, "orig_id")),
        ("form.csv --infer", (25, 150, "--label")),
    ],
)
def test_every_hint_can_be_pasted_and_gives_what_it_says(arguments, first, infoacq):
    name, *options = arguments.split()
    status, _, message = infoacq("fit", CASES / name, *options, "--senders", 3)
    hints = hints_of(message)
    assert status == 2 and hints[0][1:] == first[:2] and first[2] in hints[0][0]
    for command, items, labels in hints:
        status, output, _ = infoacq(*command)
        assert status == 0 and f"Used {labels} labels of {items} items" in output
    assert not name.startswith("counter") or {hint[2] for hint in hints} == {300}


def test_decide_offers_both_readings_of_a_form(infoacq):
    fit(CASES / "form.csv", CASES / "form_gold.csv", senders=3).game.save("game.json")
    hints = hints_of(infoacq("decide", "game.json", "plurality", CASES / "form.csv")[2])
    assert {hint[1:] for hint in hints[:2]} == {(25, 150), (6, 150)}
    for command, items, _ in hints[:2]:
        assert infoacq(*command)[0] == 0 and len(pd.read_csv("decisions.csv")) == items


def test_rows_of_a_wide_file_are_never_merged_in_silence():
    log = NAMED.rename(columns={"id": "item"})
    twice = pd.concat([log, log.assign(**{JUDGES[0]: log.gold})])
    with pytest.raises(InputError, match=r"(?s)'item' repeats.*--item item"):
        fit(twice, senders=3)
    with pytest.warns(UserWarning, match="40 rows repeat an item.*--key"):
        assert used(fit(twice, senders=3, item="item"))[0] == 40
    twice = twice.assign(model=["a"] * 40 + ["b"] * 40)
    assert used(fit(twice, senders=3, key=["model", "item"])) == (80, 240)
    gold = twice[["item", "gold", "model"]]
    assert used(fit(twice.drop(columns="gold"), gold, senders=3, key=["model", "item"])) == (
        80,
        240,
    )


def test_the_parts_of_a_key_cannot_run_together():
    log = pd.DataFrame({"a": ["x | y", "x"], "b": ["z", "y | z"], "label": "guilty"})
    assert len(decide("jury-3", "plurality", log, key=["a", "b"])) == 2


def test_one_label_an_item_or_a_consensus_is_never_silent():
    log = NAMED.rename(columns={"id": "item", JUDGES[0]: "label"})[["item", "gold", "label"]]
    with pytest.warns(UserWarning, match="No item has more than one label"):
        fit(log, senders=3)
    with warnings.catch_warnings(action="error"):
        fit(log, senders=1)
    repeated = pd.concat([log.rename(columns={"label": "majority"})] * 3)
    with pytest.raises(InputError, match="consensus"):
        fit(repeated, senders=3)
    with pytest.warns(UserWarning, match="'majority' looks like a consensus"):
        fit(repeated, senders=3, label="majority")


BY_ITEM = NAMED.set_index("id").to_dict("index")
VERDICTS = {judge: dict(zip(NAMED.id, NAMED[judge], strict=True)) for judge in JUDGES}
PANELS = {
    "by item": BY_ITEM,
    "by judge": VERDICTS,
    "by column": NAMED.to_dict("list"),
    "arrays by judge": {
        judge: [{"item": item, "label": label} for item, label in said.items()]
        for judge, said in VERDICTS.items()
    },
    "lists": [
        {"id": item, "verdicts": [{"model": j, "verdict": row[j]} for j in np.roll(JUDGES, k)]}
        for k, (item, row) in enumerate(BY_ITEM.items())
    ],
}


@pytest.mark.parametrize("layout", PANELS)
def test_a_panel_in_json_keeps_its_judges(layout, tmp_path):
    (tmp_path / "log.json").write_text(json.dumps(PANELS[layout]))
    gold = NAMED[["id", "gold"]].rename(columns={"id": "item"})
    assert fit(tmp_path / "log.json", gold, by_rater=True).game == fit(NAMED, by_rater=True).game


def test_stray_words_hide_no_judge_and_a_judge_with_other_words_is_named():
    log = NAMED.copy()
    log.loc[:9, JUDGES[1]] = [f"parse_error {k}" for k in range(10)]
    assert used(fit(log, senders=3)) == (40, 120)
    log[JUDGES[1]] = NAMED[JUDGES[1]].replace({"pass": "yes", "fail": "no"})
    assert f"Left out '{JUDGES[1]}'" in " ".join(fit(log, senders=2).notes)


def test_a_workers_answer_of_several_words_stays_one_label():
    log = pd.DataFrame(
        {"item": np.arange(30) // 3, "label": ["a,b", "a,c", "b,c"] * 10, "gold": "a"}
    )
    assert fit(log.assign(worker=np.arange(30) % 3), senders=1).game.n_signals == 3
    assert fit(log, senders=1, split="").game.signals == ("a,b", "a,c", "b,c")
    assert fit(log.assign(item=range(30)), senders=1, split=",").game.signals == ("a", "b", "c")


def test_nested_data_that_is_skipped_gets_a_note(tmp_path):
    rows = [row | {"id": item, "spans": [[1, 2]]} for item, row in BY_ITEM.items()]
    (tmp_path / "log.json").write_text(json.dumps(rows))
    assert re.search("skipped lists.*spans", " ".join(fit(tmp_path / "log.json", senders=3).notes))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("counts_dirty_cell.csv", "'about 2' in row 2 of 'n_pass'"),
        ("comment_first.jsonl", "line 1,"),
    ],
)
def test_a_fault_is_named_where_it_is(name, message):
    with pytest.raises(InputError, match=message):
        fit(CASES / name, senders=3)


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_SEPARATORS"])
def test_a_file_that_unpacks_to_too_much_is_refused(pack, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 1000)
    (tmp_path / "log").write_bytes(pack(b"item,label\n" + b"a,b\n" * 2000))
    with pytest.raises(InputError, match=r"^[^\n]*unpacks to over[^\n]*$"):
        fit(tmp_path / "log", senders=3)


@pytest.mark.parametrize("depth", [150, 100_000])
@pytest.mark.parametrize("lines_before", [0, 3])
def test_deep_nesting_is_refused(depth, lines_before, tmp_path):
    deep = '{"a":' * depth + "1" + "}" * depth
    (tmp_path / "log.jsonl").write_text('{"item": 1}\n' * lines_before + f'{{"b": [{deep}]}}')
    with pytest.raises(InputError, match="more than 100 levels deep"):
        fit(tmp_path / "log.jsonl", senders=3)


def test_a_table_of_nearly_all_empty_cells_is_refused(tmp_path):
    (tmp_path / "log.jsonl").write_text("".join(f'{{"k{i}": 1}}\n' for i in range(20_000)))
    (tmp_path / "log.csv").write_text("a," * 10_000 + "\n" + "a,b\n" * 20_000)
    for name in ("log.jsonl", "log.csv"):
        with pytest.raises(InputError, match="nearly all empty"):
            fit(tmp_path / name, senders=3)


def test_a_list_of_columns_is_not_cut_inside_a_name():
    names = [f"a_rather_long_header_{word}" for word in "abcdefghijklmnopqrstuvwxyz"]
    with pytest.raises(InputError) as error:
        fit(pd.DataFrame([[f"{r}{c}" for c in names] for r in "xyz"], columns=names), senders=3)
    shown = re.search(r"Its columns are: (.*) and (\d+) more", str(error.value))
    assert shown[1].split(", ") == names[: 26 - int(shown[2])]


def test_the_independence_warning_needs_a_difference_that_matters():
    def log(clustered):
        rng = np.random.default_rng(0)
        wrong = rng.binomial(10, np.where(rng.random(20_000) < clustered, 0.3, 0.015))
        return pd.DataFrame({"item": range(20_000), "gold": "a", "n_a": 10 - wrong, "n_b": wrong})

    with warnings.catch_warnings(action="error"):
        fit(log(0.01), senders=3)
    with pytest.warns(UserWarning, match="contradict independence"):
        fit(log(0.3), senders=3)


def _long_log():
    rng = np.random.default_rng(0)
    gold = np.repeat(rng.integers(1, 4, 8), 4)
    said = np.where(rng.random(32) < 0.75, gold, rng.integers(1, 4, 32))
    return pd.DataFrame({"item": np.arange(32) // 4, "said": said, "gold": gold})


def test_a_consensus_or_a_numbered_worker_is_no_rival_to_the_labels():
    log = _long_log()
    scores = log.assign(label=log.pop("said") + 10, majority=log["gold"])
    assert fit(scores, senders=3).game.signals == ("11", "12", "13")
    assert used(fit(_long_log().assign(who=np.arange(32) % 4 + 1), senders=3)) == (8, 32)


def test_numbers_beside_a_usual_header_are_headers_too(tmp_path):
    path = tmp_path / "votes.csv"
    path.write_text(
        "item,0,1,flag\n" + "".join(f"a{i},{i % 5},{4 - i % 5},{i % 2}\n" for i in range(20))
    )
    gold = pd.DataFrame(
        {"item": [f"a{i}" for i in range(20)], "gold": [int(i % 5 < 2) for i in range(20)]}
    )
    assert used(fit(path, gold, senders=3)) == (20, 80)


def _verdicts():
    """Of three judges on 30 questions, each put to two models."""
    rng = np.random.default_rng(1)
    gold = np.repeat(rng.integers(2, size=60), 3)
    log = pd.DataFrame({"question_id": np.arange(180) // 6})
    log["model"] = np.where(np.arange(180) // 3 % 2, "a", "b")
    log = log.assign(judge=JUDGES * 60, verdict=gold ^ (rng.random(180) < 0.15))
    return log.assign(gold=gold)


@pytest.mark.parametrize("with_gold", [True, False])
def test_one_label_a_row_is_not_merged_over_two_columns_of_items(with_gold):
    log = _verdicts() if with_gold else _verdicts().drop(columns="gold")
    first = r"tried:\n  --key question_id --key model --label verdict  # 60 items, 180 labels"
    with pytest.raises(InputError, match=first):
        decide(fit(_verdicts(), senders=3, key=["question_id", "model"]).game, "plurality", log)


def test_a_gold_file_shows_which_columns_make_an_item():
    log = _verdicts()
    gold = log[["question_id", "model", "gold"]].drop_duplicates()
    assert used(fit(log.drop(columns="gold"), gold, senders=3)) == (60, 180)


def test_a_column_of_unrelated_numbers_is_not_taken_for_a_rater():
    wide = _verdicts().pivot(index=["question_id", "model", "gold"], columns="judge")["verdict"]
    wide = wide.reset_index().drop(columns=["question_id", "model"])
    assert used(fit(wide, senders=3)) == (60, 180)
    with pytest.raises(
        InputError, match=r"'is_long' may be no rater.*\n.*\n.*60 items, 180 labels"
    ):
        fit(wide.assign(is_long=wide.groupby("gold").cumcount() % 2), senders=3)
