# Each target sets up what it needs in .venv, given Python 3.10 or later and GCC or Clang.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
SOURCES := pyproject.toml setup.py $(wildcard $(addprefix oneshot_fast/,\
	*.pyx *.pxd include/*.h _core/*.pyx _core/*.px[di] _core/*/*.h _core/*/*.pxi _core/builds/*.*))

# Packages are compiled to bytecode as they are first used, and it must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow tools lint bench bench-quick bench-compare peers sanitize wheels \
	test-wheels clean

run: .venv/built
	@$(BIN)/oneshot-fast analyse examples/electro_explosive.csv --beta 0 0.5 1 \
		--use-stress 25 --mission-time 10

test: MARKS := not slow
test-slow: MARKS := slow
test test-slow:
	@$(MAKE) --no-print-directory --jobs 3 .venv/built-usable .venv/with-test tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist worksteal -m "$(MARKS)"

# What some tests drive. Those whose tool cannot be installed are skipped, and say how to get it.
tools:
	@.ci/need c++:g++ pkg-config:pkg-config gfortran:gfortran chromium:chromium || \
		echo "Going on without them."

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint oneshot_fast examples
	$(BIN)/mypy

bench: .venv/built-usable .venv/with-test
	$(BIN)/python bench/ratios.py $(ARGUMENTS)

bench-quick: .venv/built .venv/with-test
	$(BIN)/python bench/ratios.py --quick

OLD ?= HEAD
bench-compare: .venv/with-test
	$(BIN)/python bench/compare.py $(OLD) $(NEW)

peers: .venv/with-test .venv/with-peers
	$(BIN)/python bench/peers.py

sanitize: .venv/with-test
	.ci/sanitize $(BIN)/python

# These two run on Linux x86-64, and need micromamba. ARGUMENTS may be --only and some names.
wheels: .venv/for-wheels
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python tools/wheels/make_wheels.py $(ARGUMENTS)

test-wheels: .venv/for-wheels
	$(BIN)/python tools/wheels/check_wheels.py $(ARGUMENTS)

clean:
	rm -rf .venv build dist *.egg-info
	find oneshot_fast -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The build's own requirements go in .venv, so that it can keep what it has compiled.
.venv/builder: pyproject.toml | $(BIN)/python
	$(PIP) $$(sed -n '/^requires = /,/^]/p' pyproject.toml | grep -o '"[a-z]*>=[0-9.]*"' | tr -d '"')
	@touch $@

.venv/for-wheels: tools/wheels/requirements.txt .venv/builder
	$(PIP) --requirement $<
	@touch $@

.venv/built: $(SOURCES) .venv/builder
	ONESHOT_FAST_SETS=fastest $(PIP) --no-build-isolation --editable .
	@touch $@

# The tests cover every instruction set that this machine has. Only those others are compiled.
.venv/built-usable: .venv/built
	ONESHOT_FAST_SETS=usable $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

# The project is installed by now, so this adds the extra's packages and builds nothing.
.venv/with-%: pyproject.toml | .venv/built
	$(PIP) "oneshot-fast[$*]"
	@touch $@
