"""A column gets its role from a fact. Otherwise the reader stops and shows the columns."""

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
from conftest import CASES

from infoacq_gym import InputError
from infoacq_gym.fitting import decide, fit
from infoacq_gym.tables import limits

pytestmark = pytest.mark.filterwarnings("ignore:The (data contradict|labels of an item)|This game")
JUDGES = ["owl-70b", "fox-8b", "elk-2b"]
KEY = ["model", "question"]
NAMED = pd.read_csv(CASES / "judges_named.csv")


def used(found):
    text = " ".join(found.notes).replace(",", "")
    return int(re.search(r"Used .*?(\d+) items", text)[1]), int(found.counts.sum())


@pytest.mark.parametrize(
    ("name", "options", "items", "labels"),
    [
        ("judges_named.csv", {}, 40, 120),
        ("judges_question_repeats.csv", {"key": KEY, "label": JUDGES, "infer": True}, 40, 120),
        ("judges_question_repeats.csv", {"key": KEY, "gold_column": "human"}, 40, 120),
        ("counter.jsonl", {"gold_column": "old_label", "item": "uid"}, 30, 300),
        ("labels_in_one_cell.csv", {"label": "labels"}, 40, 120),
        ("form.csv", {"gold": CASES / "form_gold.csv"}, 6, 150),
        ("mturk_answer_by_id.csv", {"gold": CASES / "mturk_gold.csv"}, 12, 60),
        ("judgments_list.jsonl", {}, 20, 60),
        ("keyed_by_item.json", {"gold_column": "hard_label"}, 20, 80),
        ("label_beside_list.jsonl", {"label": "metadata.nli_labels", "infer": True}, 40, 120),
        ("fifteen_labels.csv", {}, 400, 6000),
        ("tiebreaker.csv", {}, 200, 428),
        ("own_id_lost.csv", {"gold_column": "target_emotion"}, 30, 90),
        ("qualtrics.csv", {"gold": CASES / "qualtrics_key.csv"}, 12, 300),
        ("shift_jis.csv", {}, 40, 120),
    ],
)
def test_fit_and_decide_read_each_shape_with_the_same_options(name, options, items, labels):
    found = fit(CASES / name, senders=3, by_rater=False, **options)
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
    ("name", "unclear", "clear", "items", "labels"),
    [
        ("reader_study.csv", "", "--item case --label rating --gold-column truth", 20, 120),
        ("gold_called_label.csv", "--infer", "--item 1 --gold-column label --label 5", 60, 180),
        (
            "worker_covariates.csv",
            "--gold-column doc_ground_truth_label",
            "--item doc_name --label doc_rating_label --gold-column doc_ground_truth_label",
            30,
            240,
        ),
        ("rubric.tsv", "--infer", "--item text_id --label Q0 --infer", 60, 180),
        ("counter.jsonl", "", "--item uid --gold-column old_label", 30, 300),
        ("task_is_category.csv", "", "--item orig_id", 6, 18),
        ("form.csv", "--infer", "--respondents --infer", 6, 150),
    ],
)
def test_an_unclear_file_shows_its_columns_and_no_command(
    name, unclear, clear, items, labels, infoacq
):
    status, _, message = infoacq("fit", CASES / name, *unclear.split())
    assert status == 2 and re.search(r"column +distinct +examples\n +1 ", message)
    assert "--respondents" in message and "infoacq fit" not in message
    status, output, _ = infoacq("fit", CASES / name, *clear.split(), "--pooled")
    assert status == 0 and f"Used {labels} labels of {items} items" in output


def test_a_platforms_own_columns_are_not_taken_for_labels():
    with pytest.raises(InputError, match=r"(?s)no header names the labels.*_channel"):
        fit(CASES / "crowdflower_without_gold.csv", infer=True)


def test_rows_of_means_below_a_form_are_named():
    with pytest.raises(InputError, match=r"row 17, 18.*means"):
        fit(CASES / "form_with_means.xlsx", respondents=True, infer=True)


@pytest.mark.parametrize("name", ["llama-final", "ensemble-7b", "mean-girl", "gold-finch"])
def test_no_judge_is_dropped_for_its_name(name):
    game = fit(NAMED.rename(columns={JUDGES[0]: name}), by_rater=True).game
    assert [role.name for role in game.roles] == [name, *JUDGES[1:]]


def test_decide_asks_whether_a_forms_row_is_a_respondent():
    game = fit(CASES / "form.csv", CASES / "form_gold.csv", senders=3).game
    with pytest.raises(InputError, match="an item or a respondent"):
        decide(game, "plurality", CASES / "form.csv")
    assert len(decide(game, "plurality", CASES / "form.csv", respondents=True)) == 6


def test_rows_of_a_wide_file_are_never_merged_in_silence():
    log = NAMED.rename(columns={"id": "item"})
    twice = pd.concat([log, log.assign(**{JUDGES[0]: log.gold})])
    with pytest.raises(InputError, match=r"40 rows repeat an item.*--key"):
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
    with pytest.raises(InputError, match="no header names the labels"):
        fit(repeated, senders=3)


BY_ITEM = NAMED.set_index("id").to_dict("index")
VERDICTS = {judge: dict(zip(NAMED.id, NAMED[judge], strict=True)) for judge in JUDGES}
WORKERS = {"arrays by judge": "key", "lists": "verdicts.model"}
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
    options = {"by_rater": True, "worker": WORKERS.get(layout)}
    assert fit(tmp_path / "log.json", gold, **options).game == fit(NAMED, by_rater=True).game
    if layout in WORKERS:
        with pytest.raises(InputError, match=f"(?s){WORKERS[layout]}.*--worker"):
            fit(tmp_path / "log.json", gold, by_rater=True)


def test_stray_words_hide_no_judge_and_a_judge_with_other_words_is_named():
    log = NAMED.copy()
    log.loc[:9, JUDGES[1]] = [f"parse_error {k}" for k in range(10)]
    assert used(fit(log, senders=3, by_rater=False)) == (40, 110)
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


def test_the_table_of_columns_is_small_and_counts_the_rest():
    frame = pd.DataFrame([[f"{r}{c}" * 50 for c in range(50)] for r in "xyz"])
    with pytest.raises(InputError, match="and 20 more") as error:
        fit(frame.add_prefix("a long header "))
    assert max(map(len, str(error.value).splitlines())) <= 120


def test_a_correlated_fit_needs_a_difference_that_matters():
    def log(clustered):
        rng = np.random.default_rng(0)
        wrong = rng.binomial(10, np.where(rng.random(20_000) < clustered, 0.3, 0.015))
        return pd.DataFrame({"item": range(20_000), "gold": "a", "n_a": 10 - wrong, "n_b": wrong})

    assert [fit(log(share), senders=3).game.correlated for share in (0.01, 0.3)] == [False, True]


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
    with pytest.raises(InputError, match=r"labels an item again.*--key"):
        decide(fit(_verdicts(), senders=3, key=["question_id", "model"]).game, "plurality", log)
