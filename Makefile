PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A strict editable install links each file, so that mypy finds agents/ and benchmarks/ under
# their installed names. It is repeated whenever a file or a pin changes.
INSTALL := $(BIN)/python -m pip install --quiet -c constraints.txt --config-settings editable_mode=strict
INPUTS := pyproject.toml constraints.txt $(shell find infoacq_gym agents benchmarks -type f -not -path '*/__pycache__/*')

.PHONY: demo test lint speed

demo: $(VENV)/.base
	$(BIN)/infoacq bench --suite quick-v1 --out results/demo

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd $(VENV) && bin/lint-imports "$(CURDIR)/pyproject.toml" --no-cache
	cd $(VENV) && bin/mypy --config-file "$(CURDIR)/pyproject.toml" -p infoacq_gym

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
