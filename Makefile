PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN = $(VENV)/bin
READY = $(VENV)/.installed

.PHONY: run test test-slow test-spark-3.5 lint bench dist clean

run: $(READY)  ## Close a quarter on the sample
	$(BIN)/dewitt run conf/quarter_end.toml --overwrite

test: $(READY)  ## Everything but the tests that start clusters and environments
	$(BIN)/pytest -q $(ONLY)

test-slow: $(READY)  ## A real cluster, killed processes, and installing afresh
	$(BIN)/pytest -q -m slow

test-spark-3.5:  ## The Spark tests on the older line, in an environment of its own
	$(MAKE) test VENV=.venv-spark-3.5 CONSTRAINTS=constraints-spark-3.5.txt ONLY="-m 'spark or cluster'"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)  ## Speed against its targets
	$(BIN)/python -m benchmarks.kernel; kernel=$$?; $(BIN)/python -m benchmarks.jobs && exit $$kernel

dist: $(READY)  ## The wheel, and the same files as the zip that --py-files needs
	rm -rf dist
	$(BIN)/python -m build --wheel --no-isolation
	cp dist/dewitt-*.whl dist/dewitt.zip

clean:
	rm -rf build dist out
	find lib -name __pycache__ -prune -exec rm -rf {} +

$(READY): pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint $(CONSTRAINTS) --editable '.[dev,bench]'
	touch $@
