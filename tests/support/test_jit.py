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
        "from infoacq_gym._support.jit import Bound, kernel\n"
        "@kernel\ndef twice(x): return 2 * x\nprint(Bound(twice, 21)())"
    )
    refuse = "import numba.core.caching as c\ndef refuse(*_): raise OSError(30, 'Read-only')\n"
    for method in ("_CacheLocator.ensure_cache_path", "IndexDataCacheFile.save"):
        assert python("-c", f"{refuse}c.{method} = refuse\nimport kernels", cwd=tmp_path) == "42\n"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("use", ["from consts import K", "import consts"])
def test_the_cache_follows_constants_of_other_modules(use, tmp_path):
    name = "K" if use.startswith("from") else "consts.K"
    (tmp_path / "kernels.py").write_text(
        f"{use}\nfrom infoacq_gym._support.jit import Bound, kernel\n"
        f"@kernel\ndef scaled(x): return {name} * x\nprint(Bound(scaled, 21)())"
    )
    for constant in (2, 30):
        (tmp_path / "consts.py").write_text(f"K = {constant}")
        assert python("-c", "import kernels", cwd=tmp_path) == f"{21 * constant}\n"
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
