PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: compare test test-slow lint docs benchmark

compare: .venv/has-base
	$(BIN)/python evaluate.py --plot results/compare.png

test: .venv/has-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/has-dev
	$(PYTEST) -m slow

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs docs/_build
	@echo "Open docs/_build/index.html"

benchmark: .venv/has-train .venv/has-benchmark
	$(BIN)/python -m benchmarks.speed

.venv/has-base: pyproject.toml constraints.txt
	$(PYTHON) install.py
	touch $@

.venv/has-%: pyproject.toml constraints.txt
	$(PYTHON) install.py $*
	touch $@ .venv/has-base
