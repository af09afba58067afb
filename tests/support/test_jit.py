import re
import subprocess
import sys

import pytest
from conftest import ROOT, python

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def cache_beside_the_source(monkeypatch):
    """These tests look for cache files in the folder of the kernel's file."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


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


def test_the_cache_follows_a_function_that_numba_compiles_for_the_user(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from own import scale\nfrom infoacq_gym._support.jit import call, eagerly, kernel\n"
        "@kernel\ndef scaled(x): return scale(x)\nwith eagerly(): print(call(scaled, 21))"
    )
    for factor in (2, 30):
        (tmp_path / "own.py").write_text(
            f"import numba\n@numba.njit\ndef scale(x): return {factor} * x"
        )
        assert python("-c", "import kernels", cwd=tmp_path) == f"{21 * factor}\n"


def test_a_first_use_compiles_nothing(tmp_path):
    code = (
        "import gymnasium, infoacq_gym.cli; e = gymnasium.make('InfoAcqFull-v0'); e.reset(); "
        "e.step(e.action_space.sample()); infoacq_gym.cli.main(['audit', 'jury-3', 'plurality'])"
    )
    assert "A lie pays" in python("-c", code, NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))


PLAYS = """
import hashlib
from infoacq_gym._support.jit import eagerly
from infoacq_gym.agents import agent_names
from infoacq_gym.benchmarks import bench
with eagerly():
    settings = {"seeds": 1, "workers": 1}
    senders = ["truthful", "best_response", "learning", "colluding", "equilibrium"]
    names = [name for name in agent_names() if name != "plug-in"]
    tables = [bench(["jury-5", "impossibility-y"], names, horizon=12, senders=senders, **settings)]
    agents = "paper-full,slack_scale=0", "paper-bandit,slack_scale=0,exploration_rounds=2"
    for deviations in ("ex_interim", "all", "ex_ante"):
        settings |= {"horizon": 130, "deviations": deviations}
        tables += [bench("three-signals", [*agents, "safe-full"], **settings)]
print(hashlib.sha256("".join(table.to_csv() for table in tables).encode()).hexdigest())
"""


def test_without_the_compiler_everything_gives_the_same_rows():
    assert python("-c", PLAYS, NUMBA_DISABLE_JIT="1") == python("-c", PLAYS)


def test_without_the_compiler_the_papers_learners_run():
    code = "from infoacq_gym.benchmarks import bench; agents = ['paper-full', 'paper-bandit']\n"
    code += "print(len(bench('jury-3', agents, horizon=1000, seeds=2).query('round == 1000')))"
    assert python("-c", code, NUMBA_DISABLE_JIT="1") == "4\n"


FIELDS = """
from infoacq_gym._support.jit import call, eagerly, kernel
from pair import Pair
@kernel
def first(pair): return pair.first
with eagerly(): print(call(first, Pair(first=1.0, second=2.0)))
"""


@pytest.fixture
def fields(tmp_path):
    """Runs a kernel that reads a field of a record, which another file defines."""
    (tmp_path / "fields.py").write_text(FIELDS)

    def run(order="first second", **environment):
        pair = f"import collections; Pair = collections.namedtuple('Pair', {order!r})"
        (tmp_path / "pair.py").write_text(pair)
        assert python("-B", "-c", "import fields", cwd=tmp_path, **environment) == "1.0\n"
        return {path: path.read_bytes() for path in tmp_path.rglob("*.nb[ic]")}

    return run


def test_the_cache_follows_the_layout_of_a_record(fields):
    assert fields() == fields() and len(fields("second first")) == 4


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
@pytest.mark.parametrize("damage", ["cut", "zeroed"])
def test_a_damaged_cache_file_is_compiled_again(ending, damage, fields):
    ((path, content),) = [item for item in fields().items() if item[0].suffix == ending]
    third = len(content) // 3
    rest = b"" if damage == "cut" else bytes(third) + content[2 * third :]
    path.write_bytes(content[:third] + rest)
    assert fields()[path] != content[:third] + rest


def test_a_cache_file_of_another_processor_is_not_loaded(fields):
    own = fields()
    (code,), (foreign,) = (
        [path for path in paths if path.suffix == ".nbc"]
        for paths in (own, fields(NUMBA_CPU_NAME="generic").keys() - own.keys())
    )
    code.write_bytes(foreign.read_bytes())
    assert fields()[code] != foreign.read_bytes()


def test_the_source_uses_only_numbas_public_names():
    sources = [
        p for part in ("infoacq_gym", "agents", "benchmarks") for p in (ROOT / part).rglob("*.py")
    ]
    pattern = r"llvmlite|from numba[\w.]* import .*|\bnumba\.[\w.]+"
    assert {name for path in sources for name in re.findall(pattern, path.read_text())} == {
        "from numba.extending import register_jitable",
        "numba.__version__",
        "numba.config.DISABLE_JIT",
        "numba.njit",
        "numba.typeof",
    }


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
print(sum(len(one._dispatcher.stats.cache_misses) for one in compiling._known.values()))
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
from infoacq_gym._support import compiling
for command in ("solve web", "audit dog plurality", "solve jury-12"):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(command.split())
    assert "collusion-proof" in out.getvalue()
print([one._name for one in compiling._known.values() if one.entry and "solve" in one._name])
"""
    never = "from infoacq_gym._support import jit; jit.PATIENCE[True] = jit.PATIENCE[False] = 99\n"
    assert python("-c", never + code) == "[]\n"
