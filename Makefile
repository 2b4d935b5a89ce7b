PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo lint quick test test-source test-compiled test-long compiled mutate mistakes bench

# A real-time deployment through the emulated reel. It leaves a log and a plot under runs/.
demo: .venv/installed
	@log=runs/demo-$$(date +%Y%m%d-%H%M%S); \
	$(BIN)/tether-hil run energy-deploy --clock realtime --out $$log.mcap \
		--set duration_s=5334 --set scale.time=150 --set scale.length=3500 && \
	$(BIN)/tether-hil report $$log.mcap --to $$log.png

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/mypy --platform darwin
	$(BIN)/lint-imports --no-logo

# For use between commits
quick: lint
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not long"

# A test runs once: on the source if it needs that, and otherwise on a compiled copy, where flights are quicker.
# Much of the build uses one core, so the linters and the tests of the source run beside it.
test: .venv/installed-dev
	@$(MAKE) --no-print-directory -j 2 --output-sync test-source test-compiled

test-source: lint
	$(BIN)/pytest -q -m interpreted

# Three workers keep two cores busy, since the tests in real time mostly wait.
COMPILED_TESTS := $(BIN)/pytest -q -n 3 --dist worksteal -o pythonpath="build/compiled ."
test-compiled: compiled
	$(COMPILED_TESTS) -m "not interpreted and not long"

# What `make test` has no time for. Run it before a release, and after a change to a law, a coupling, a rig's keys or the manual.
test-long: compiled
	$(COMPILED_TESTS) -m "not interpreted and long"

# Installs a compiled copy under build/compiled, unless the one there is of this very source.
compiled: .venv/installed-dev
	@$(BIN)/python -m benchmarks.builds

# Changes the safety code in one place at a time, and fails if the tests miss a change that matters.
mutate: .venv/installed-dev
	rm -rf mutants
	$(BIN)/mutmut run >/dev/null
	$(BIN)/python -m tests.mutation.judge

# Runs CASES cases of the mistake trial on a compiled copy, and prints each in which the truth contradicts the host.
CASES ?= 10000
mistakes: compiled
	PYTHONPATH=$(CURDIR)/build/compiled:$(CURDIR) $(BIN)/python -P -m tests.mistakes 0 $(CASES)

# Benchmarks a compiled copy. ONLY="tick rate" chooses among them.
bench: compiled
	PYTHONPATH=$(CURDIR)/build/compiled:$(CURDIR) $(BIN)/python -P -m benchmarks $(ONLY)

.venv/installed-dev: EXTRAS := [dev]
.venv/installed .venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --disable-pip-version-check -e ".$(EXTRAS)"
	@touch .venv/installed $@
