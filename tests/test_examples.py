import re

from conftest import ROOT, python

EXAMPLES = ROOT / "examples"


def figure(name, output):
    return float(re.search(rf"{name} ([\d.]+)", output)[1])


def test_ppo_learns_to_keep_the_incentives_only_with_the_penalty():
    budget = EXAMPLES / "train_ppo.py", "--seeds=1"
    assert figure("median loss", python(*budget)) <= 0.01
    assert figure("median violation", python(*budget, "--penalty=0")) > 0.04


def test_learning_to_learn():
    output = python(
        EXAMPLES / "learning_to_learn.py", "--steps=100000", "--games=4", "--horizon=50"
    )
    loss = {line.split()[0]: line.split()[-1] for line in output.splitlines()}
    assert float(loss["policy"]) < float(loss["uniform"]) and "paper-full" in loss


def test_torchrl():
    output = python(EXAMPLES / "train_torchrl.py", "--episodes=8", "--horizon=400")
    assert figure("loss a round", output) < 0.085  # it starts at the uniform mechanism's 0.089


def test_minari(tmp_path):
    budget = "--episodes=2", "--horizon=30"
    output = python(EXAMPLES / "record_minari.py", *budget, MINARI_DATASETS_PATH=str(tmp_path))
    assert "2 episodes and 60 steps of jury-3" in output
