from conftest import python

STEP = "import infoacq_gym, gymnasium; e = gymnasium.make('InfoAcqFull-v0'); e.reset(seed=0); "
STEP += "print(e.step([[1, 0]] * 4)[4]['regret'])"


def test_importing_and_stepping_load_nothing_heavy():
    code = f"{STEP}; import sys, infoacq_gym.agents, infoacq_gym.cli; print(*sys.modules)"
    assert not {"torch", "matplotlib", "dask", "pandas"} & set(python("-c", code).split())


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['stable_baselines3'] = None\n"
    code += "try: import infoacq_gym.sb3\nexcept ImportError as error: print(error)"
    assert 'pip install ".[sb3]"' in python("-c", code)
