# Each target sets up what it needs in .venv, given Python 3.10 or later and GCC or Clang.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(wildcard $(addprefix oneshot_fast/,\
	*.pyx *.pxd include/*.h _core/*.pyx _core/*.px[di] _core/*/*.h _core/*/*.pxi _core/builds/*.*))

.PHONY: run test lint bench peers sanitize clean

run: .venv/built
	@$(BIN)/oneshot-fast fit examples/electro_explosive.csv --beta 0 0.5 1 \
		--use-stress 25 --mission-time 10 20 30

test: .venv/with-test
	$(BIN)/pytest

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint oneshot_fast examples
	$(BIN)/mypy

bench: .venv/with-test
	$(BIN)/python bench/ratios.py $(ARGUMENTS)

peers: .venv/with-test .venv/with-peers
	$(BIN)/python bench/peers.py

sanitize: .venv/with-test
	.ci/sanitize $(BIN)/python

clean:
	rm -rf .venv build dist *.egg-info
	find oneshot_fast -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/with-%: pyproject.toml | .venv/built
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
