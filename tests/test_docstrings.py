import doctest
import importlib
import inspect
import re

import pytest

from infoacq_gym.agents.registry import LEARNERS
from infoacq_gym.envs.base import ARGUMENTS

MODULES = "", ".families", ".envs", ".agents", ".benchmarks", ".wrappers", ".sb3", ".fitting"
PUBLIC = {item.__name__: item for item in LEARNERS.values()} | {
    name: getattr(module, name)
    for module in (importlib.import_module(f"infoacq_gym{m}") for m in (*MODULES, ".pettingzoo"))
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


def undocumented(function, text):
    heads = re.findall(r"^ +([\w, ]+): ", text or "", re.M)
    documented = {name for head in heads for name in head.split(", ")}
    return (
        {p for p in inspect.signature(function).parameters if p[0] != "_"} - documented - {"self"}
    )


def own_methods(item):
    """Without those that belong to another library's interface, or to the internal kernels."""
    if not inspect.isclass(item) or item in LEARNERS.values():
        return []
    members = (getattr(item, name) for name in vars(item) if name[0] != "_")
    bases = [base for base in item.__mro__ if not base.__module__.startswith("infoacq_gym")]
    functions = filter(inspect.isfunction, members)
    return [f for f in functions if not any(hasattr(base, f.__name__) for base in bases)]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_each_argument(name):
    item = PUBLIC[name]
    if name == "InfoAcqEnv":  # which takes them as **settings
        assert all(f"\n    {key}: " in inspect.getdoc(item) for key in ARGUMENTS)
    elif name not in ("Agent", "FrozenPolicy", "InputError"):  # which no user builds
        assert not undocumented(item, item.__doc__)  # by the signature that `help` shows
    for method in own_methods(item):
        assert method.__doc__ and not undocumented(method, method.__doc__), method


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "paper")) for name in PUBLIC]
)
def test_a_public_name_has_an_example_that_runs(name, infoacq):
    item, runner = PUBLIC[name], doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(item.__doc__, {name: item}, name, None, 0))
    assert runner.tries and not runner.failures
