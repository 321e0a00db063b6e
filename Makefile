PYTHON ?= $(shell command -v python3.11 || command -v python3)
EXTRAS ?= dev,bench
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
TESTS ?= --numprocesses 2 --dist loadgroup
ON_LOWEST ?= api cli engines files promises sources jobs/test_close.py jobs/test_value.py
BIN = $(VENV)/bin
READY = $(VENV)/.installed
AZURITE = build/azurite/node_modules/.bin/azurite-blob
AXE = build/axe/node_modules/axe-core/axe.min.js
WEED = build/seaweedfs/bin/weed

.PHONY: run run-spark java test test-slow test-cluster test-lowest lint bench bench-scenarios bench-cluster dist clean

run: $(READY)  ## Close a quarter on the sample, with no Java
	$(BIN)/dewitt run conf/quarter_end.toml --overwrite

run-spark: $(READY) java  ## The same quarter, through spark-submit
	PATH="$(abspath $(BIN)):$$PATH" PYSPARK_PYTHON="$(abspath $(BIN))/python" SPARK_LOCAL_IP=127.0.0.1 \
		$(BIN)/spark-submit --master 'local[*]' --conf spark.ui.enabled=false \
		jobs/run.py conf/quarter_end.toml --overwrite

java:  ## Install Java 17 if there is none
	@.ci/java

test: $(READY) java  ## Everything but the tests that start clusters and environments, or take long
	$(BIN)/pytest -q $(TESTS)

test-slow: $(READY) java $(AZURITE) $(AXE)  ## A real cluster in short, killed processes, Azure, accessibility, and installing afresh
	$(BIN)/pytest -q -m 'slow and not own_spark' & others=$$!; \
		$(BIN)/pytest -q -m 'own_spark and not long'; own=$$?; wait $$others && exit $$own

test-cluster: $(READY) java $(WEED)  ## Workers that share no disk, with an S3 server. It needs Linux.
	$(BIN)/pytest -q -m own_spark tests/cluster

test-lowest:  ## Spark 3.5.0 and the lowest declared version of everything else, in an environment of its own
	$(MAKE) test VENV=.venv-lowest CONSTRAINTS=constraints-lowest.txt EXTRAS=test,delta,soa \
		TESTS="$(TESTS) -m 'not slow or cluster' $(addprefix tests/,$(ON_LOWEST))"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY) java  ## Speed against its targets
	missed=0; for each in kernel assets vm22 page jobs; do $(BIN)/python -m benchmarks.$$each || missed=1; done; exit $$missed

bench-scenarios: $(READY)  ## The memory that a file of scenarios takes to read. It needs 10 GB of disk.
	$(BIN)/python -m benchmarks.scenario_file

bench-cluster: $(READY) java $(WEED)  ## The same on the cluster of test-cluster, up to 100 million records
	$(BIN)/python -m benchmarks.at_scale

dist: $(READY)  ## The wheel, and the same files as the zip that --py-files needs
	rm -rf dist
	$(BIN)/python -m build --wheel --no-isolation
	cp dist/dewitt-*.whl dist/dewitt.zip

clean:
	rm -rf build dist out
	find lib -name __pycache__ -prune -exec rm -rf {} +

$(READY): pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint $(CONSTRAINTS) --editable '.[$(EXTRAS)]'
	touch $@

$(AZURITE):
	npm install --silent --no-audit --no-fund --prefix build/azurite azurite@3.35.0

$(AXE):
	npm install --silent --no-audit --no-fund --prefix build/axe axe-core@4.14.1

$(WEED):
	micromamba create --yes --quiet --prefix "$(abspath build/seaweedfs)" --channel conda-forge seaweedfs=4.18
