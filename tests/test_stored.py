"""What users stored with a release opens, and continues as it did there."""

import copy
import importlib
import inspect
import io
import json
import pickle
import pkgutil
import shutil
import zipfile

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, STORED, python
from continuing import go_on
from pandas.testing import assert_frame_equal

from infoacq_gym import InputError, audit, load_game, load_mechanism, solve
from infoacq_gym.agents import Learner
from infoacq_gym.benchmarks import bench, record, report
from infoacq_gym.envs import InfoAcqEnv

PICKLES = sorted(STORED.glob("pickles-*/*.pkl"))


def assert_ends_as_stored(table, name):
    stored = pd.read_csv(STORED / name)
    last = table[table["round"] == table["round"].max()].reset_index(drop=True)
    assert_frame_equal(last[list(stored)], stored, atol=1e-5, rtol=0)


def test_game_files():
    for path in STORED.glob("game-*"):
        assert solve(load_game(path)).value == pytest.approx(0.839333333)
    assert json.loads((STORED / "game-v1.json").read_text())["format_version"] == 1


def test_a_game_file_with_evidence():
    found = audit(STORED / "fitted-v2.json", "plurality")
    assert found.value == pytest.approx(0.807270, abs=1e-6)
    assert found.value_interval[0] < found.value < found.value_interval[1]


@pytest.mark.parametrize("name", json.loads((STORED / "fitted.json").read_text()))
def test_each_kind_of_fitted_game_keeps_its_figures(name):
    found = audit(STORED / f"{name}.json", "plurality")
    figures = found.value + found.regret, found.value, found.violation
    expected = json.loads((STORED / "fitted.json").read_text())[name]
    assert [*figures, *(found.value_interval or ())] == pytest.approx(expected, abs=1e-6)


def test_a_rule_file_with_roles():
    found = audit(STORED / "fitted-by-rater-v3.json", STORED / "rule-by-rater-v1.csv")
    assert (found.regret, found.violation) == pytest.approx((0, 0), abs=1e-7)


def test_game_files_with_roles_and_with_phases():
    assert solve(STORED / "roles-v3.json").value == pytest.approx(0.8357, abs=1e-4)
    moving = load_game(STORED / "shifting-v3.json")
    assert list(moving.starts) == [0, 0.25]
    assert [phase.prior[1] for phase in moving.phases] == pytest.approx([0.5, 0.2])


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_rule_files(ending):
    rule = load_mechanism("three-signals", STORED / f"rule-v1.{ending}")
    assert np.array_equal(rule, json.loads((STORED / "rule-v1.json").read_text()))
    assert audit("three-signals", rule).value == pytest.approx(0.649947283)


@pytest.mark.parametrize("name", ["suite-v1", "suite-v1-harder"])
def test_a_suite_file(name):
    assert_ends_as_stored(bench(suite=STORED / f"{name}.toml"), f"{name}.csv")


def test_a_saved_model():
    from stable_baselines3 import PPO

    from infoacq_gym.sb3 import as_agent

    factory = as_agent(PPO.load(STORED / "model-v1.zip"))
    assert_ends_as_stored(bench("jury-3", {"ppo": factory}, horizon=100, seeds=2), "model-v1.csv")


def test_a_recorded_folder_opens_and_its_unfinished_run_can_be_recorded_again(tmp_path):
    folder = shutil.copytree(STORED / "results-v1-recorded", tmp_path / "old")
    stored = pd.read_csv(folder / "results.csv")
    assert "11 of 40" in report(folder).read_text()
    assert_frame_equal(pd.read_csv(folder / "results.csv")[list(stored)], stored, check_exact=True)
    for seed, out in ((2, folder), (0, tmp_path / "new")):
        env = gym.make("InfoAcqFull-v0", horizon=40)
        env = record(env, out=out, agent="single", seed=seed, online=True, pretrained=False)
        env.reset()
        env.action_space.seed(seed)
        for _ in range(40):
            env.step(env.action_space.sample())
    seeds = pd.read_csv(folder / "results.csv").groupby("agent").seed.agg(set)
    assert seeds["single [no stored conditions]"] == {0, 1}
    assert seeds["single [stored conditions]"] == {2}
    again = pd.read_csv(tmp_path / "new" / "results.csv")[list(stored)]
    first = stored.query("agent == 'single' and seed == 0").reset_index(drop=True)
    assert_frame_equal(again, first, atol=1e-12)


def test_runs_keep_their_conditions_and_standing_and_saved_progress_is_resumed(tmp_path):
    folder = shutil.copytree(STORED / "results-v1-conditions", tmp_path / "old")
    stored = pd.read_csv(folder / "results.csv")
    assert "15 of 40" in report(folder).read_text()
    assert_frame_equal(pd.read_csv(folder / "results.csv")[list(stored)], stored, check_exact=True)
    for out, rounds in ((folder, slice(15, 40)), (tmp_path / "new", slice(40))):
        env = gym.make("InfoAcqFull-v0", horizon=40, estimated_cost=True)
        env = record(env, out=out, agent="plain", seed=2, online=True, resume=True)
        env.reset()
        env.action_space.seed(2)
        for action in [env.action_space.sample() for _ in range(40)][rounds]:
            env.step(action)
    resumed = pd.read_csv(folder / "results.csv").query("agent == 'plain' and seed == 2")
    whole = pd.read_csv(tmp_path / "new" / "results.csv")
    assert_frame_equal(resumed.reset_index(drop=True), whole, atol=1e-12, check_dtype=False)


@pytest.mark.parametrize("name", ["results-v1-recorded", "results-v1-conditions"])
def test_a_users_agent_in_a_stored_folder_is_still_the_same_agent(name, infoacq, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "old")
    shutil.copy(STORED / "own_agents.py", tmp_path)
    settings = {"agents": "own_agents:Shrinking,radius=0.05", "horizon": 40, "seeds": 3}
    extended = bench("jury-3", **settings, out=folder, report=False)
    own = extended[extended.agent == settings["agents"]].reset_index(drop=True)
    assert_frame_equal(own, bench("jury-3", **settings), atol=1e-12)


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_pickles(path):
    expected = json.loads((path.parent / "continued.json").read_text())[path.stem]
    opened = pickle.loads(path.read_bytes())
    again = pickle.loads(pickle.dumps(opened))
    assert go_on(opened) == pytest.approx(expected, abs=1e-5 if "model" in path.stem else 1e-9)
    assert go_on(again) == go_on(pickle.loads(path.read_bytes()))


class Strict(pickle.Unpickler):
    def resolve_name(self, name):
        module, _, path = name.partition(":")
        self.find_class(module, path.removesuffix(".__new__"))
        return pkgutil.resolve_name(name)

    def find_class(self, module, name):
        if (module, name) == ("pkgutil", "resolve_name"):
            return self.resolve_name
        if module.startswith("infoacq_gym"):
            package = importlib.import_module(module)
            is_learner = module.count(".") == 2 and issubclass(getattr(package, name), Learner)
            assert is_learner or name in package.__all__, (module, name)
        assert not module.startswith("numba")
        return super().find_class(module, name)


@pytest.mark.parametrize(
    "path",
    PICKLES,
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_new_pickles_name_only_public_classes(path):
    used = pickle.loads(path.read_bytes())
    go_on(used)
    Strict(io.BytesIO(pickle.dumps(used))).load()


def public_classes():
    parts = ("", ".agents", ".benchmarks", ".envs", ".fitting", ".pettingzoo", ".sb3", ".wrappers")
    modules = [importlib.import_module(f"infoacq_gym{part}") for part in parts]
    named = (getattr(module, name) for module in modules for name in module.__all__)
    return {item.__name__: item for item in named if isinstance(item, type)}


def test_the_source_of_every_public_class_is_found():
    for name, kind in public_classes().items():
        assert f"class {name}" in inspect.getsource(kind)


def test_a_pickled_class_is_found_in_the_file_that_defined_it():
    """So is the base of a user's class that cloudpickle stored, and a wrapper of a stored spec."""
    assert pickle.loads((STORED / "public-classes.pkl").read_bytes()) == public_classes()


@pytest.mark.parametrize(
    "copier", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_public_classes_can_be_copied(copier):
    error, game = copier(InputError("why")), load_game("dog")
    assert (type(error), error.args, copier(game)) == (InputError, ("why",), game)


def test_a_pickle_from_a_later_release_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("infoacq_gym._support.pickling.FORMAT_VERSION", 99)
        later = pickle.dumps(InfoAcqEnv())
    with pytest.raises(InputError, match="Upgrade"):
        pickle.loads(later)


def test_a_users_own_agents_package_is_left_alone(tmp_path):
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").touch()
    code = "import infoacq_gym, importlib.util as u; print(bool(u.find_spec('agents._learner')))"
    assert (python("-c", code, cwd=tmp_path), python("-c", code, cwd=ROOT)) == ("False\n", "True\n")


def test_no_stored_file_holds_a_path():
    for path in filter(lambda path: path.is_file(), STORED.rglob("*")):
        content = path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        assert not any(x in content for x in (b"site-packages", b"/tmp/", bytes(ROOT) + b"/")), path
