PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench reference

demo: $(VENV)/installed
	$(BIN)/epitown demo --out epitown-demo --overwrite

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/town.py .venv-peers/bin/python $(if $(FLOOR),--floor $(FLOOR))
	$(BIN)/python benchmarks/waiting.py
	$(BIN)/python benchmarks/papers.py $(if $(DATA),--data $(DATA))
	$(BIN)/python benchmarks/space.py
	$(BIN)/python benchmarks/scale.py

reference: $(VENV)/installed
	$(BIN)/python docs/write_reference.py

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epitown needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e .
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e '.[dev]'
	@touch $@
