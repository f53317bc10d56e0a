# Every target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := setup.py $(shell find esns_controller/core -name '*pp')

# A sourced ROS installation brings its own rclpy, built against the system's packages.
ifdef ROS_DISTRO
VENV_OPTIONS := --system-site-packages
else
ROS := ros,
endif

.PHONY: demo view test test-core test-jazzy lint bench benchmarks soak docs clean
INSTALL := $(BIN)/python -m pip install --quiet --editable

demo: $(VENV)/.demo  ## the node and a simulated iiwa over DDS; a summary and a plot in out/
	$(BIN)/esns demo

view: $(VENV)/.demo  ## drag a robot around in the browser; STACK=name or file
	$(BIN)/esns view $(or $(STACK),iiwa_obstacle)

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

test-core: $(VENV)/.dev  ## the core's own tests, under the address and undefined-behaviour sanitizers
	ESNS_SANITIZE=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile test/core

# The node's tests on Jazzy's wheels. They import this folder, with the C++ that is compiled in it.
test-jazzy: $(VENV)-jazzy/.ready
	PYTHONPATH=$(CURDIR) $(VENV)-jazzy/bin/python -m pytest --numprocesses 2 --dist loadfile test/ros

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(shell find esns_controller test -name '*.[ch]pp')
	PYTHONPATH=test $(BIN)/python -m support.tidy

# PlaCo pins an older Pinocchio, so the benchmarks get an environment of their own.
bench:  ## run it on an idle machine
	$(MAKE) VENV=$(VENV)-bench benchmarks

benchmarks: $(VENV)/.bench
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.cycle
	$(BIN)/python -m benchmarks.node
	$(BIN)/python -m benchmarks.jerk
	$(BIN)/python -m benchmarks.contact

soak: $(VENV)/.dev
	$(BIN)/python -m benchmarks.soak

docs: $(VENV)/.dev  ## after a setting changes
	$(BIN)/python -m esns_controller.config.reference > docs/stack_reference.md

clean:
	rm -rf $(VENV) $(VENV)-bench $(VENV)-jazzy build out *.egg-info esns_controller/_core.*.so

$(VENV)/.demo: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing and compiling; this takes a few minutes the first time."
	$(INSTALL) ".[$(ROS)view]" && touch $@

$(VENV)/.dev: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing and compiling; this takes a few minutes the first time."
	$(INSTALL) ".[$(ROS)view,sim,dev]" && touch $@ $(VENV)/.demo

# What the package needs with its extra `ros`, as the installed one declares it.
NEEDS := from importlib.metadata import requires; \
	print(*(r.split(";")[0] for r in requires("esns_controller") if "extra" not in r or "\"ros\"" in r), sep="\n")

$(VENV)-jazzy/.ready: $(VENV)/.dev
	$(BIN)/python -m venv $(@D)
	$(BIN)/python -c '$(NEEDS)' > $(@D)/needs.txt
	$(@D)/bin/python -m pip install --quiet --requirement $(@D)/needs.txt \
		ros-rclpy==7.1.6 pytest pytest-xdist && touch $@

$(VENV)/.bench: $(BUILD_INPUTS) | $(BIN)/pip
	$(INSTALL) ".[$(ROS)bench]" && touch $@

$(BIN)/pip:
	@command -v $(CXX) >/dev/null || { echo "A C++17 compiler is needed and '$(CXX)' was not found. \
	On Ubuntu or Debian: sudo apt install build-essential python3-dev python3-venv" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
