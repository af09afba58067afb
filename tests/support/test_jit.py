import subprocess
import sys

import pytest
from conftest import ROOT, python


def test_both_spellings_of_agents_share_a_cache_folder(tmp_path):
    code = (
        "import {0}; from infoacq_gym.envs import InfoAcqEnv; e = InfoAcqEnv(); e.reset(seed=0); "
        "a = {0}.make_agent('primal-dual', e.problem); "
        "a.observe(e.step(a.act())[0]); print(a.act())"
    )
    turns = [("agents", ROOT), ("infoacq_gym.agents", tmp_path), ("infoacq_gym.agents", ROOT)]
    assert len({python("-c", code.format(name), cwd=cwd) for name, cwd in turns * 2}) == 1


def test_kernels_run_when_no_cache_can_be_written(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from infoacq_gym._support.jit import Bound, eagerly, kernel\n"
        "@kernel\ndef twice(x): return 2 * x\nwith eagerly(): print(Bound(twice, 21)())"
    )
    refuse = "import numba.core.caching as c\ndef refuse(*_): raise OSError(30, 'Read-only')\n"
    for method in ("_CacheLocator.ensure_cache_path", "IndexDataCacheFile.save"):
        assert python("-c", f"{refuse}c.{method} = refuse\nimport kernels", cwd=tmp_path) == "42\n"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("use", ["from consts import K", "import consts"])
def test_the_cache_follows_constants_of_other_modules(use, tmp_path):
    name = "K" if use.startswith("from") else "consts.K"
    (tmp_path / "kernels.py").write_text(
        f"{use}\nfrom infoacq_gym._support.jit import Bound, eagerly, kernel\n"
        f"@kernel\ndef scaled(x): return {name} * x\nwith eagerly(): print(Bound(scaled, 21)())"
    )
    for constant in (2, 30):
        (tmp_path / "consts.py").write_text(f"K = {constant}")
        assert python("-c", "import kernels", cwd=tmp_path) == f"{21 * constant}\n"
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


def test_a_first_use_compiles_nothing(tmp_path):
    code = (
        "import gymnasium, infoacq_gym.cli; e = gymnasium.make('InfoAcqFull-v0'); e.reset(); "
        "e.step(e.action_space.sample()); infoacq_gym.cli.main(['audit', 'jury-3', 'plurality'])"
    )
    assert "A lie pays" in python("-c", code, NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))


PLAYS = """
import hashlib, sys
from infoacq_gym._support import jit
from infoacq_gym.agents import agent_names
from infoacq_gym.benchmarks import bench
jit.PATIENCE = dict.fromkeys([False, True], float(sys.argv[1]))
senders = ["truthful", "best_response", "learning", "colluding"]
tables = [bench(["jury-5", "impossibility-y"], agent_names(), horizon=12, seeds=1, senders=senders)]
agents = "paper-full,slack_scale=0", "paper-bandit,slack_scale=0,exploration_rounds=2", "safe-full"
for deviations in ("all", "ex_ante"):
    tables += [bench("three-signals", agents, horizon=130, seeds=1, deviations=deviations)]
print(hashlib.sha256("".join(table.to_csv() for table in tables).encode()).hexdigest())
"""


@pytest.mark.slow
def test_kernels_give_the_same_bits_in_python():
    never = "from infoacq_gym.agents.kit import fused; fused.is_cached = lambda _: False\n"
    assert python("-c", never + PLAYS, "inf") == python("-c", PLAYS, "0")


SLOW_KERNEL = """
import time
from infoacq_gym._support import compiling
from infoacq_gym._support.jit import Bound, eagerly, kernel
@kernel
def first(x): return 2 * x
@kernel
def second(x): return 3 * x
compiling._silence[0] = 0.01
with eagerly():
    Bound(first, 1)(), Bound(second, 1)()
print(sum(sum(k.stats.cache_misses.values()) for k in (first, second)))
"""


def test_processes_compile_a_kernel_once_and_say_so_once(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_KERNEL)
    command, pipes = (
        [sys.executable, "-c", "import slow"],
        {"stdout": -1, "stderr": -1, "text": True},
    )
    runs = [subprocess.Popen(command, cwd=tmp_path, **pipes) for _ in range(2)]
    outputs, errors = zip(*(run.communicate() for run in runs), strict=True)
    assert sum(map(int, outputs)) == 2 and max(text.count("is compiling") for text in errors) == 1
    assert subprocess.run(command, cwd=tmp_path, **pipes).stderr == ""


def test_a_sweep_without_a_report_loads_no_slow_library():
    code = "import sys; from infoacq_gym.benchmarks import bench; import infoacq_gym.cli.boards; "
    code += "bench(horizon=5, seeds=1); print({'matplotlib', 'scipy.stats'} & set(sys.modules))"
    assert python("-c", code) == "set()\n"


def test_the_commands_on_a_preset_do_not_wait_for_the_solver_to_compile():
    code = """
import contextlib, io
from infoacq_gym.cli import main
from infoacq_gym.solver.lp.batch import solve_wanted
for command in ("solve web", "audit dog plurality", "solve jury-12"):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(command.split())
    assert "collusion-proof" in out.getvalue()
print(solve_wanted.signatures)
"""
    never = "from infoacq_gym._support import jit; jit.PATIENCE[True] = jit.PATIENCE[False] = 99\n"
    assert python("-c", never + code) == "[]\n"
