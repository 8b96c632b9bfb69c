PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start posir hundreds of times, and each start would compile its source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test e2e levels lint bench completions

demo: $(VENV)/.installed
	$(BIN)/posir ci data/profile.csv --format table --plot demo.png

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

e2e: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal tests/test_docs.py tests/page

levels: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal tests/levels

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(VENV)/.installed
	$(BIN)/python -m pip install -q -e '.[bench]'
	$(BIN)/python -m benchmarks.speed

completions: $(VENV)/.installed
	$(BIN)/posir completions bash > completions/posir.bash
	$(BIN)/posir completions zsh > completions/_posir
	$(BIN)/posir completions fish > completions/posir.fish

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/python -m pip install -q -e '.[dev,bigwig,cluster,nifti]'
	touch $@
