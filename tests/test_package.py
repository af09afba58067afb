import ast
import json
import re
import shlex
from pathlib import Path

import pytest
from conftest import ROOT, python

from infoacq_gym import load_game

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STEP = "import infoacq_gym, gymnasium; e = gymnasium.make('InfoAcqFull-v0'); e.reset(seed=0); "
STEP += "print(e.step([[1, 0]] * 4)[4]['regret'])"


def test_importing_and_stepping_load_nothing_heavy():
    code = f"{STEP}; import sys, infoacq_gym.agents, infoacq_gym.cli; print(*sys.modules)"
    assert not {"torch", "matplotlib", "dask", "pandas"} & set(python("-c", code).split())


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
        "from infoacq_gym._support.jit import Bound, kernel\n"
        "@kernel\ndef twice(x): return 2 * x\nprint(Bound(twice, 21)())"
    )
    refuse = "import numba.core.caching as c\ndef refuse(*_): raise OSError(30, 'Read-only')\n"
    for method in ("_CacheLocator.ensure_cache_path", "IndexDataCacheFile.save"):
        assert python("-c", f"{refuse}c.{method} = refuse\nimport kernels", cwd=tmp_path) == "42\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['stable_baselines3'] = None\n"
    code += "try: import infoacq_gym.sb3\nexcept ImportError as error: print(error)"
    assert 'pip install ".[sb3]"' in python("-c", code)


@pytest.mark.parametrize(
    ("folder", "banned"), [("infoacq_gym", "agents|benchmarks|cli"), ("agents", "benchmarks|cli")]
)
def test_imports_point_one_way(folder, banned):
    for path in set((ROOT / folder).rglob("*.py")) - set((ROOT / folder).glob("cli/*")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not re.search(rf"\b({banned})\b", ast.unparse(node)), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_docs_run_and_link(page, infoacq):
    """Python blocks run in order, and so do `console` blocks. `sh` blocks take too long."""
    text, names = page.read_text(), {}
    for language, code in re.findall(
        r"^```(python|console|toml|json)\n(.*?)^```", text, re.S | re.M
    ):
        if named := re.match(r"# (\w+\.(py|toml))\n", code):
            Path(named[1]).write_text(code)
        elif language == "json":
            load_game(json.loads(code))
        elif language == "python":
            exec(code, names)
        for command, shown in re.findall(r"^\$ infoacq (.*)\n((?:[^$\n].*\n)*)", code, re.M):
            status, output, errors = infoacq(*shlex.split(command))
            assert status == 0, errors
            assert all(line in output + errors for line in shown.splitlines()), output
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
