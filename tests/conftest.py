import os
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent
STORED = ROOT / "tests" / "stored"
CASES = ROOT / "tests" / "cases"
DATA = Path(os.environ.get("INFOACQ_DATA", "absent")).resolve()
IDS = [f"InfoAcq{kind}{flat}-v0" for kind in ("Full", "Bandit") for flat in ("", "Flat")]


def python(*arguments, cwd=None, **environment):
    """The output of a fresh interpreter, which must succeed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(params=IDS)
def env_id(request):
    return request.param


@pytest.fixture
def infoacq(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its exit status, output and errors."""
    from infoacq_gym.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    yield run
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(autouse=True)
def _forget_what_a_patched_solver_found(request):
    yield
    if "monkeypatch" in request.fixturenames:
        from infoacq_gym.solver import offline

        offline.optimum.cache_clear()
        offline.best_value.cache_clear()
