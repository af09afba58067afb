PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A strict editable install links each file, so that mypy finds agents/ and benchmarks/ under
# their installed names. It is repeated whenever a file or a pin changes.
EDITABLE := --config-settings editable_mode=strict
# The pins have wheels up to Python 3.14. A later one gets the newest packages.
PINS = $(shell $(BIN)/python -c 'import sys; print("-c constraints.txt" * (sys.version_info < (3, 15)))')
INSTALL = $(BIN)/python -m pip install --quiet $(PINS) $(EDITABLE)
INPUTS := pyproject.toml constraints.txt $(shell find infoacq_gym agents benchmarks -type f -not -path '*/__pycache__/*')

.PHONY: demo test test-slow test-trainers test-versions lint docs speed results

demo: $(VENV)/.base
	$(BIN)/infoacq bench --suite quick-v3 --out results/demo

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 -m 'not slow'

test-slow: $(VENV)/.test
	$(BIN)/pytest -q -n 2 -m slow

test-trainers: $(VENV)/.trainers
	$(VENV)/trainers/bin/pytest -q -n 2 tests/trainers

test-versions: $(VENV)/.test
	tests/versions/run $(VENV)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd $(VENV) && bin/lint-imports "$(CURDIR)/pyproject.toml" --no-cache
	cd $(VENV) && bin/mypy --config-file "$(CURDIR)/pyproject.toml" -p infoacq_gym

docs: $(VENV)/.test
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site

BASELINES = $(BIN)/python examples/baselines.py
HARD_PPO = $(BASELINES) --algorithm ppo --seeds 4 --out results/published/hard
results: $(VENV)/.test
	rm -rf results/published
	$(BASELINES) --out results/published/trainers
	$(BASELINES) --algorithm ppo --senders equilibrium --out results/published/trainers-equilibrium
	$(HARD_PPO) --game benchmarks/suites/hard-v1/shifts-*
	$(HARD_PPO) --game benchmarks/suites/hard-v1/rare-* --reveal-rate 0.01
	$(BIN)/python -m infoacq_gym.benchmarks.published results/published
	cp results/published/results.csv benchmarks/published/results.csv
	$(BIN)/python docs/tables.py
	$(BIN)/infoacq report results/published/presets --out results/published/picture \
		--agent paper-full --agent tight-full --agent safe-full --agent probing-full
	cp results/published/picture/figures/loss_full.png docs/img/

speed: $(VENV)/.test
	$(BIN)/python -m infoacq_gym.benchmarks.speed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: $(INPUTS) | $(BIN)/python
	$(INSTALL) -e .
	touch $@

$(VENV)/.test: $(INPUTS) | $(BIN)/python
	$(INSTALL) -e '.[test]'
	touch $@ $(VENV)/.base

# Tianshou needs an older pandas than the other tests use.
$(VENV)/.trainers: $(INPUTS) tests/trainers/requirements.txt | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/trainers
	$(VENV)/trainers/bin/pip install --quiet -r tests/trainers/requirements.txt $(EDITABLE) -e .
	touch $@
