# Each target sets up what it needs in .venv. To use an environment that has Minuet already, pass BIN=its/bin.
PYTHON ?= python3
EXTRAS ?= test,lint,dask
BIN ?= .venv/bin
READY := $(if $(filter .venv/bin,$(BIN)),.venv/ready)
LAYERS := graph subsolvers strategies configs
KERNELS := $(shell find $(LAYERS) orchestrator -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')

.PHONY: demo test lint options clean

demo: $(READY)
	$(BIN)/python examples/quickstart.py

test: $(READY)
	$(BIN)/python -m pytest -q $(TESTS)

# mypy and import-linter know nothing of setuptools' package-dir, so they read a copy that is laid out as installed.
lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	rm -rf build/lint && mkdir -p build/lint && cp -Rp orchestrator build/lint/minuet && cp -Rp $(LAYERS) build/lint/minuet
	cd build/lint && $(abspath $(BIN))/python -m mypy --config-file ../../pyproject.toml --cache-dir ../mypy minuet
	cd build/lint && PATH="$(abspath $(BIN)):$$PATH" lint-imports --no-cache --no-logo ../../pyproject.toml

options: $(READY)
	$(BIN)/python -m minuet.config.reference docs/options.md

clean:
	rm -rf .venv build dist *.egg-info
	find $(LAYERS) orchestrator -name '*.so' -delete

.venv/ready: pyproject.toml setup.py $(KERNELS)
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Minuet needs Python 3.11 or later: set PYTHON")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing Minuet into .venv and compiling its kernels, which takes a few minutes the first time"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$(EXTRAS)]'
	$(BIN)/python -m compileall -q $(LAYERS) orchestrator
	touch $@
