PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
RELIA := $(BIN)/relia
PEERS := benchmarks/.work/peers

.PHONY: demo test lint bench clean

demo: $(VENV)/.installed
	$(RELIA) sample bearings | $(RELIA) ttt --format table
	$(RELIA) sample bearings | $(RELIA) bp-test --no-plot --format table
	$(RELIA) sample leukemia | $(RELIA) logrank --format table

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# R comes from the system: apt-get install r-base-core r-cran-survival r-cran-data.table
bench: $(VENV)/.installed $(PEERS)/.installed
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf $(VENV) benchmarks/.work build dist

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

$(PEERS)/.installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet -r $<
	touch $@
