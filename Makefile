# Each target installs the Python packages that it needs into .venv, at the versions in requirements.lock.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable
# pip compiles no editable package, and the tests start hundreds of processes that would each do it again.
COMPILE := $(BIN)/python -m compileall -q heartwire records acquisition pipeline dashboard
unexport PYTHONDONTWRITEBYTECODE

# `make bench BENCH=latency` runs one.
BENCH ?= latency beds all_night detection detection_speed alarms unseen fibrillation averaging \
	waves breathing holter hrv_accuracy hrv_spectra hrv_speed long_record files confusions

.PHONY: demo test test-windows check docs pictures bench fuzz data train dev-env lock

demo: .venv/has-runtime
	$(BIN)/heartwire demo $(ARGS)

# Three workers even on two cores: many tests only wait for a signal to play.
test: dev-env
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal $(ARGS)

# Under Wine: the wheel from outside, then the quick tests of all that touches files, ports and sockets.
WINE_TESTS ?= --quick tests/records tests/acquisition tests/dashboard tests/heartwire/test_processes.py tests/heartwire/test_settings.py
test-windows: dev-env
	$(BIN)/python -m pytest tests/under_wine.py
	$(BIN)/python -m rig.wine -m pytest -p no:cacheprovider $(WINE_TESTS)

check: dev-env node_modules/.package-lock.json
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	npx eslint dashboard
	$(BIN)/mkdocs build

# The manual as a searchable site, in build/site.
docs: dev-env
	$(BIN)/python -m manual.reference
	$(BIN)/mkdocs build

# The manual's screenshots. Needs Chromium and poppler.
pictures: dev-env
	$(BIN)/python -m manual.pictures

bench: dev-env
	@failed=; for name in $(BENCH); do \
		printf '\n== %s\n' $$name; $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "Failed:$$failed"; exit 1; }

# `make fuzz FUZZ=text FUZZ_SECONDS=60` runs one, briefly. What fails is saved in build/fuzz. Needs Linux on x86-64.
FUZZ ?= text edf wfdb ishne brainvision words wire salvage
FUZZ_SECONDS ?= 600
fuzz: dev-env
	$(INSTALL) '.[fuzz]'
	@failed=; for name in $(FUZZ); do \
		printf '\n== %s\n' $$name; $(BIN)/python -m tests.fuzz $$name $(FUZZ_SECONDS) || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "Failed:$$failed"; exit 1; }

# The public data sets, from PhysioNet into $HEARTWIRE_DATA. `make data ARGS=mitdb` fetches one.
data: dev-env
	$(BIN)/python -m training.download $(ARGS)

train: dev-env
	$(INSTALL) '.[train]'
	$(BIN)/python -m training.beats.train
	$(BIN)/python -m training.waveform.train
	$(BIN)/python -m training.waves.train
	$(BIN)/python -m training.rhythm.train
	$(BIN)/python -m training.texture

dev-env: .venv/has-dev

# Add ARGS=--upgrade to move to newer versions. PyTorch is left out: what it needs differs from build to build.
lock: dev-env
	$(BIN)/uv pip compile pyproject.toml --extra dev --extra fuzz --universal --python-version 3.11 --no-header --no-annotate \
		--output-file requirements.lock $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Heartwire needs Python 3.11 or newer. Try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-runtime: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing Heartwire into .venv; the first time takes a minute or two."
	$(INSTALL) .
	$(COMPILE)
	touch $@

.venv/has-dev: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing Heartwire and its development tools into .venv; the first time takes a few minutes."
	$(INSTALL) '.[dev]'
	$(COMPILE)
	touch .venv/has-runtime $@

node_modules/.package-lock.json: package-lock.json
	@command -v npm >/dev/null || { echo "make check needs Node.js and npm, for ESLint."; exit 1; }
	npm ci --silent
