import ast
import re

import pytest
from conftest import ROOT, python

STEP = "import infoacq_gym, gymnasium; e = gymnasium.make('InfoAcqFull-v0'); e.reset(seed=0); "
STEP += "print(e.step([[1, 0]] * 4)[4]['regret'])"


def test_importing_and_stepping_load_nothing_heavy():
    code = f"{STEP}; import sys, infoacq_gym.agents, infoacq_gym.cli; print(*sys.modules)"
    assert not {"torch", "matplotlib", "dask", "pandas"} & set(python("-c", code).split())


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
