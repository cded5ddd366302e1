PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: install run test lint

install: .venv/.installed

# `exec` leaves no shell between make and the service, so Ctrl-C reaches it.
run: .venv/.installed
	@exec $(BIN)/owlrx serve --demo $(ARGS)

test: .venv/.installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/.installed-test .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing owlrx into .venv; the first time takes a few minutes."
	$(PIP_INSTALL) --editable .
	@touch $@

.venv/.installed-%: .venv/.installed
	$(PIP_INSTALL) --editable ".[$*]"
	@touch $@
