# Every target sets up what it needs in .venv. `make PYTHON=python3.13 ...` picks the interpreter.
PYTHON ?= python3
VENV ?= .venv
# Which tests, by pytest's markers. `make test TESTS=` runs them all.
TESTS ?= not slow and not install and not slurm
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Where a package's newest release has no wheel, as on Intel Macs, take an older one that has.
INSTALL := "$(BIN)/pip" install --quiet --prefer-binary

.PHONY: demo test lint bench bench-avx2 bench-large

demo: $(VENV)/.installed
	hpcnav reproduce 7 -o results

test: $(VENV)/.installed-test
	pytest --numprocesses auto --dist loadgroup -m "$(TESTS)" $(PYTEST_FLAGS)

lint: $(VENV)/.installed-test
	ruff check
	ruff format --check
	mypy
	lint-imports --no-cache

bench: $(VENV)/.installed-bench
	python -m benchmarks.against_peers
	python -m benchmarks.schemes
	python -m benchmarks.field
	python -m benchmarks.own_questions
	python -m benchmarks.compiling
	python -m benchmarks.accuracy
	python -m benchmarks.commands

# hpcnav and every peer, as on a CPU without AVX-512.
bench-avx2: $(VENV)/.installed-bench
	HPCNAV_CPU=x86-64-v3 XLA_FLAGS=--xla_cpu_max_isa=AVX2 \
	NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR" BENCH_CFLAGS=-mno-avx512f \
	python -m benchmarks.against_peers

bench-large: $(VENV)/.installed-test
	python -m benchmarks.scaling
	python -m benchmarks.analysis_memory
	python -m benchmarks.recording_load
	python -m benchmarks.tile_costs

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hpcnav needs Python 3.11 or later")'
	test -x "$(BIN)/pip" || $(PYTHON) -m venv "$(VENV)"
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(INSTALL) --editable '.[$*]'
	touch $@
