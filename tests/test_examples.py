import re
import runpy

import pandas as pd
import pytest
import yaml
from conftest import ROOT, python

EXAMPLES = ROOT / "examples"


def figure(name, output):
    return float(re.search(rf"{name} ([\d.]+)", output)[1])


@pytest.mark.slow
def test_ppo_learns_to_keep_the_incentives_only_with_the_penalty():
    budget = EXAMPLES / "train_ppo.py", "--seeds=1"
    assert figure("median loss", python(*budget)) <= 0.01
    assert figure("median violation", python(*budget, "--penalty=0")) > 0.04


@pytest.mark.slow
def test_learning_to_learn():
    output = python(
        EXAMPLES / "learning_to_learn.py", "--steps=100000", "--games=4", "--horizon=50"
    )
    loss = {line.split()[0]: line.split()[-1] for line in output.splitlines()}
    assert float(loss["policy"]) < float(loss["uniform"]) and "paper-full" in loss


def test_minari(tmp_path):
    budget = "--episodes=2", "--horizon=30"
    output = python(EXAMPLES / "record_minari.py", *budget, MINARI_DATASETS_PATH=str(tmp_path))
    assert "2 episodes and 60 steps of jury-3" in output


@pytest.mark.slow
def test_online_ppo_beats_the_paper_on_three_jurors(tmp_path):
    cases = "--game=jury-3", "--feedback=full", "--seeds=1", "--algorithm=ppo"
    python(EXAMPLES / "baselines.py", *cases, f"--out={tmp_path}")
    last = pd.read_csv(tmp_path / "results.csv").groupby("agent").last()
    loss = last.cumulative_positive_regret + last.cumulative_cost
    assert loss["ppo"] < 0.8 * loss["paper-full"] and last["round"]["ppo"] == 100_000
    assert (last.training["ppo"], last.privileged["ppo"]) == ("online", "no")


@pytest.mark.parametrize("name", ["ppo", "sac"])
def test_the_yaml_files_hold_the_baselines_settings(name):
    shipped = runpy.run_path(str(EXAMPLES / "baselines.py"))
    for env_id, entry in yaml.safe_load((EXAMPLES / "rl_zoo3" / f"{name}.yml").read_text()).items():
        settings = dict(shipped["SETTINGS"][name])
        settings["learning_rate"] = f"lin_{settings['learning_rate'](1.0)}"
        common = {
            "n_envs": shipped["LANES"],
            "policy": "MlpPolicy",
            "env_kwargs": shipped["ENVIRONMENT"],
        }
        assert entry == settings | common | {"n_timesteps": 100_000} and "Flat" in env_id
