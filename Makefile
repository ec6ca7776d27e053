PYTHON ?= python3
BIN := .venv/bin
FOLDERS := deployments flows tasks pipeline analysis quality warehouse readers methods contracts

.PHONY: demo install test test-slow test-lowest lint lock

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

# Three workers on two cores, since many of these tests wait for servers.
test-slow: install
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder -m slow

# The oldest versions that pyproject.toml allows. The second install only adds the test tools.
LOWEST := build/lowest
LOWEST_TESTS ?= tests/app/test_handing_on.py tests/desk/test_pages.py tests/desk/test_uploads.py \
	tests/readers/test_formats_text.py tests/readers/test_formats_workbooks.py \
	tests/operations/test_flow.py tests/operations/test_dask.py

test-lowest: install
	rm -rf $(LOWEST)
	$(BIN)/uv venv --quiet --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[dask]"
	$(BIN)/uv pip install --quiet --python $(LOWEST) --compile-bytecode -e ".[dask,dev]"
	XDG_CACHE_HOME=$(CURDIR)/$(LOWEST)/cache $(LOWEST)/bin/stocktake demo -w $(LOWEST)/demo >/dev/null
	$(LOWEST)/bin/pytest --quiet $(LOWEST_TESTS)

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
