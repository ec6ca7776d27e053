PYTHON ?= python3
BIN := .venv/bin
FOLDERS := deployments flows tasks pipeline analysis quality warehouse readers methods contracts

.PHONY: demo install test test-slow lint lock

demo: install
	$(BIN)/stocktake demo

install: .venv/installed

# Without compiled bytecode, Prefect's first start takes twice as long.
.venv/installed: pyproject.toml requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "$$(grep '^uv==' requirements.txt)"
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	touch $@

test: install
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: install
	$(BIN)/pytest -n 2 --dist loadfile -m slow

# mypy and import-linter need the folders laid out as they are when installed.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf .lint && mkdir -p .lint/stocktake
	ln -s "$(CURDIR)"/app/* $(foreach folder,$(FOLDERS),"$(CURDIR)/$(folder)") .lint/stocktake
	MYPYPATH=.lint $(BIN)/mypy --strict -p stocktake
	PYTHONPATH=.lint $(BIN)/lint-imports

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras pyproject.toml -o requirements.txt
