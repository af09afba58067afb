"""Shapes, formats and exports. Each file holds the same 18 labels, in a layout of its own."""

import bz2
import gzip
import json
import lzma
import pickle
import re
import zipfile

import pandas as pd
import pytest
from conftest import CASES

from infoacq_gym import InputError, audit
from infoacq_gym.fitting import decide, fit
from infoacq_gym.tables.spreadsheets import read_sheet

BASE = [[7, 2], [3, 6]]
GOLD = CASES / "gold.csv"
LONG = pd.DataFrame(json.loads((CASES / "log.json").read_text()))
LONG.columns = ["item", "worker", "label", "gold"]
WIDE = LONG.pivot(index=["item", "gold"], columns="worker", values="label").reset_index()


def counts(labels, gold=None, **options):
    return fit(labels, gold, senders=3, **options).counts.tolist()


def notes(labels, gold=None, **options):
    return "\n".join(fit(labels, gold, senders=3, **options).notes)


def raters(*names):
    return WIDE.set_axis(["item", "gold", *names], axis=1)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("wide_first_named_label.csv", {}),
        ("wide_raters.csv", {}),
        ("label_counts.csv", {}),
        ("toloka.tsv", {}),
        ("toloka_rejected.tsv", {}),
        ("crowdflower.csv", {}),
        ("log.json", {}),
        ("prodigy.jsonl", {"gold": GOLD}),
        ("mturk_many_per_hit.csv", {"gold": GOLD}),
        ("task_is_category.csv", {"item": "orig_id"}),
    ],
)
def test_every_layout_gives_the_known_game(name, options):
    for correlated, worth in ((False, 0.807270), (True, 0.833333)):
        found = fit(CASES / name, senders=3, correlated=correlated, **options)
        assert found.counts.tolist() == BASE
        assert audit(found.game, "plurality").value == pytest.approx(worth, abs=1e-6)


def test_ragged_rows_and_a_consensus_column():
    frame = raters("Rater A", "Rater B", "Rater C").assign(majority=WIDE.gold, **{"Rater D": None})
    frame.loc[0, "Rater D"] = "spam"
    assert counts(frame) == [[7, 3], [3, 6]]
    assert "Left out 'majority'" in notes(frame)


@pytest.mark.filterwarnings("ignore:The data contradict")
def test_a_rater_who_first_appears_late(tmp_path):
    rows = "".join(f"i{i},ham,ham,spam\n" for i in range(300)) + "last,spam,spam,spam,ham\n"
    (tmp_path / "log.csv").write_text("item,gold,r1,r2,r3\n" + rows)
    assert counts(tmp_path / "log.csv") == [[300, 300], [1, 2]]


def test_a_plain_label_beside_numbered_ones_needs_an_option():
    frame = raters("label_1", "label_2", "label_3").assign(label=WIDE.gold)
    with pytest.raises(InputError, match="'label' may or may not be a rater's"):
        counts(frame)
    assert counts(frame, label=["label_1", "label_2", "label_3"]) == BASE
    assert counts(raters("label", "label.1", "label.2")) == BASE


def test_no_column_of_counts_is_left_out_in_silence():
    votes = pd.crosstab([LONG.item, LONG.gold], LONG.label).reset_index()
    assert counts(votes.assign(label=votes.gold)) == BASE
    assert "Left out 'unsure'" in notes(votes.assign(unsure=[0, 1] * 3))
    fewer = votes.assign(ham=votes.ham - [1, 0, 0, 0, 0, 0], unsure=[1, 0, 0, 0, 0, 0])
    with pytest.raises(InputError, match="'unsure' may count a further label"):
        counts(fewer)
    assert counts(fewer, counts=["ham", "spam", "unsure"]) == [[6, 2, 1], [3, 6, 0]]


def test_a_named_list_is_read_whole(tmp_path):
    lists = LONG.groupby(["item", "gold"]).label.agg(list).to_frame("said").reset_index()
    lists.to_json(tmp_path / "log.json", orient="records")
    assert counts(tmp_path / "log.json", label="said") == BASE


def test_a_column_like_the_labels_is_never_left_out_in_silence():
    frame = LONG.assign(second_opinion=LONG.label[::-1].to_numpy())
    assert counts(frame) == BASE and "second_opinion" in notes(frame)
    assert "Left out" in notes(raters("ann", "bob", "cy"), label=["ann", "bob"])


@pytest.mark.parametrize("headers", ["ham spam", "ham_votes spam_votes", "count.ham count.spam"])
def test_columns_of_counts_are_matched_by_name(headers):
    votes = pd.crosstab([LONG.item, LONG.gold], LONG.label).set_axis(headers.split(), axis=1)
    assert counts(votes.iloc[:, ::-1].assign(total=3)) == BASE


def test_a_lone_column_of_counts_is_not_taken_for_labels():
    with pytest.raises(InputError, match="no header names the labels"):
        counts(pd.read_csv(CASES / "label_counts.csv").drop(columns="n_spam"))


def test_several_items_a_row_in_paired_columns():
    rows = [
        {"HITId": first, "WorkerId": worker}
        | {f"Input.id_{k}": item for k, item in enumerate(part.item, 1)}
        | {f"Answer.label_{k}": label for k, label in enumerate(part.label, 1)}
        for (first, worker), part in LONG.groupby([LONG.item < "a4", "worker"])
    ]
    assert counts(pd.DataFrame(rows), GOLD) == BASE
    named = {"item": [3, 4, 5], "label": [6, 7, 8]}
    assert counts(pd.DataFrame(rows), GOLD, **named) == BASE
    answers = pd.read_csv(GOLD, index_col=0).iloc[:, 0]
    frame = pd.DataFrame(rows).assign(HITId=list("uvwxyz"))
    frame = frame.assign(**{f"Input.gold_{k}": frame[f"Input.id_{k}"].map(answers) for k in "123"})
    assert fit(frame, senders=3).items.tolist() == [3, 3] and counts(frame, **named) == BASE
    game = fit(frame, senders=3).game
    assert sorted(decide(game, "plurality", pd.DataFrame(rows)).item) == list(answers.index)


def test_raters_under_any_names_are_read_and_counts_under_any_names_need_an_option():
    assert counts(raters("ann", "bob", "cy")) == BASE
    votes = pd.crosstab([LONG.item, LONG.gold], LONG.label).set_axis(["x", "y"], axis=1)
    with pytest.raises(InputError, match="--counts for each label"):
        counts(votes)
    assert counts(votes, counts=["x", "y"]) == BASE


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("task_is_category.csv", {}, "(?s)'QA' has two gold answers.*orig_id +6 .*--item"),
        ("no_gold.csv", {}, "(?s)--infer.*--gold"),
    ],
)
def test_refusals_name_the_way_on(name, options, message):
    with pytest.raises(InputError, match=message):
        counts(CASES / name, **options)


def test_all_that_is_missing_is_asked_for_at_once():
    with pytest.raises(InputError, match=r"(?s)--item.*--label.*--gold-column"):
        counts(LONG.set_axis(["aa", "bb", "cc", "dd"], axis=1))


def test_review_scores():
    found = fit(CASES / "review_wide.csv", senders=3, gold_column="decision")
    assert found.counts.tolist() == [[0, 0, 2, 2, 3, 2], [3, 3, 1, 2, 0, 0]]


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)


TEXT = LONG.to_csv(index=False)
LINES = LONG.to_json(orient="records", lines=True)
WRITERS = {
    "log.jsonl": lambda path: path.write_text(LINES),
    "log.json": lambda path: path.write_text(json.dumps({"rows": LONG.to_dict("records")})),
    "log.txt": lambda path: path.write_text(LINES, encoding="utf-16"),
    "log.jsonl.gz": lambda path: path.write_bytes(gzip.compress(LINES.encode())),
    "log.csv": lambda path: path.write_bytes(gzip.compress(TEXT.encode())),
    "log.bz2": lambda path: path.write_bytes(bz2.compress(TEXT.encode())),
    "log.xz": lambda path: path.write_bytes(lzma.compress(TEXT.encode())),
    "log.zip": lambda path: zipped(path, {"d/log.csv": TEXT, "__MACOSX/d/._log.csv": "x"}),
    "log.parquet": LONG.to_parquet,
    "lists.parquet": LONG.groupby(["item", "gold"]).label.agg(list).to_frame("labels").to_parquet,
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_are_known_by_their_content(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert counts(tmp_path / name) == BASE


def test_an_archive_of_labels_and_gold(tmp_path):
    zipped(
        path := tmp_path / "both.zip",
        {"a.csv": LONG.iloc[:, :3].to_csv(), "b.csv": GOLD.read_text()},
    )
    with pytest.raises(InputError, match=r"a\.csv, b\.csv.*--sheet"):
        counts(path)
    assert counts(path, sheet="a.csv", gold_sheet="b.csv") == BASE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b"SQLite format 3\0", "SQLite"),
        (pickle.dumps(TEXT), "a Python pickle"),
        (gzip.compress(TEXT.encode())[:-9], "cannot be unpacked"),
        (LINES.encode() + b'{"item": ', "line 19, is not valid JSON"),
        (b"[[1, 2], [3, 4]]", "no list of objects"),
    ],
    ids=range(6),
)
def test_other_files_are_named_for_what_they_are(content, message, tmp_path):
    (tmp_path / "log.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        counts(tmp_path / "log.csv")


def test_parquet_without_its_library(tmp_path, monkeypatch):
    LONG.to_parquet(tmp_path / "log.parquet")
    monkeypatch.setattr(pd, "read_parquet", lambda *_, **__: __import__("no_such_library"))
    with pytest.raises(InputError, match="pip install pyarrow"):
        counts(tmp_path / "log.parquet")


def test_label_studio_in_json_and_csv(tmp_path):
    def annotation(label, **more):
        return {"result": [{"from_name": "kind", "value": {"choices": [label]}}], **more}

    tasks = [
        {
            "id": item,
            "data": {"text": "=1+1"},
            "annotations": [annotation(gold, ground_truth=True, completed_by=0)]
            + [annotation(r.label, id=r.Index, completed_by=r.worker) for r in part.itertuples()],
        }
        for (item, gold), part in LONG.groupby(["item", "gold"])
    ]
    (tmp_path / "export.json").write_text(json.dumps(tasks))
    assert counts(tmp_path / "export.json") == BASE
    flat = LONG.iloc[:, :3].set_axis(["id", "annotator", "sentiment"], axis=1)
    assert counts(flat.assign(annotation_id=range(18), lead_time=2.5), GOLD) == BASE


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("status", "Approved", "Rejected"), ("_tainted", "false", "true"), ("Reject", "", "spam")],
)
def test_rejected_work_is_left_out_unless_it_is_asked_for(header, good, bad):
    extra = LONG.head(2).assign(worker=["x", "y"], label="spam", **{header: bad})
    frame = pd.concat([LONG.assign(**{header: good}), extra])
    frame = frame.assign(AssignmentStatus="Submitted")
    assert "Left out 2 rows of rejected work" in notes(frame)
    assert counts(frame) == BASE != counts(frame, drop_rejected=False)


def test_a_status_that_rejects_whole_items_may_be_their_outcome():
    frame = LONG.assign(status=LONG.gold.map({"ham": "accepted", "spam": "rejected"}))
    with pytest.raises(InputError, match="--keep-rejected or --drop-rejected"):
        counts(frame)
    assert counts(frame, drop_rejected=False) == BASE


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("sí no", "utf-8"),
        ("да нет", "utf-8"),
        ("ναι όχι", "utf-8"),
        ("thé café", "cp1252"),
        ("はい いいえ", "cp932"),
        ("верно ошибка", "cp1251"),
        ("はい いいえ", "utf-16"),
    ],
)
def test_text_is_decoded_as_it_was_saved(words, encoding, tmp_path):
    frame = LONG.replace(dict(zip(["ham", "spam"], words.split(), strict=True)))
    frame.to_csv(tmp_path / "log.csv", index=False, encoding=encoding)
    assert set(fit(tmp_path / "log.csv").game.signals) == set(words.split())


def test_true_and_one_in_a_workbook_each_have_one_text(tmp_path):
    frame = pd.DataFrame({"label": [True, 1, 1], "gold": [1, 1, True]}, dtype=object)
    frame.to_excel(tmp_path / "log.xlsx", index=False)
    cells = read_sheet(tmp_path / "log.xlsx").cells.to_numpy().tolist()
    assert cells[1:] == [["True", "1"], ["1", "1"], ["1", "True"]]


@pytest.mark.parametrize("role", ["label", "gold"])
@pytest.mark.parametrize("word", ["NA", "NaN", "null", "-", "?", "n/a", "#N/A", "#REF!"])
def test_a_word_for_no_value_is_left_out_or_stops_the_fit(word, role):
    extra = LONG.head(3).assign(item="new", **{role: word})
    frame = pd.concat([LONG, extra])
    try:
        assert counts(frame) == BASE and "as missing" in notes(frame)
    except InputError as error:
        assert re.search("--missing=.*--no-missing", str(error))
    assert counts(frame, missing=word) == BASE
    game = fit(frame, senders=3, missing=[]).game
    assert word in (game.signals if role == "label" else game.states)


def test_missing_values_as_programs_write_them():
    assert fit(CASES / "label_NaN.csv", senders=3).game.signals == ("ham", "spam")
    assert fit(CASES / "gold_NA_from_R.csv", senders=3, missing="NA").game.states == ("ham", "spam")
    with pytest.raises(InputError, match="--missing=NA"):
        counts(CASES / "gold_NA_from_R.csv")


def test_a_region_called_na_and_a_minus_sign_are_answers():
    assert counts(LONG.replace({"ham": "EU", "spam": "NA"})) == BASE
    assert counts(LONG.replace({"ham": "+", "spam": "-"})) == BASE
