PYTHON ?= python3
BIN := .venv/bin
# A sourced ROS installation must not leak into the virtual environment, which brings its own.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH ROS_DISTRO
unexport RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: sim test lint setup lock

sim: setup
	$(BIN)/uav-planner sim flyby --web 8080

test: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: .venv/ready

.venv/ready: pyproject.toml setup.py constraints.txt CMakeLists.txt $(wildcard cmake/* config/* msg/* srv/* action/* launch/*.py)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $$(grep '^uv==' constraints.txt)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --reinstall-package uav_planner \
		--constraint constraints.txt --build-constraint constraints.txt \
		--requirement cmake/generators.txt --editable '.[dev]'
	$(BIN)/python -m compileall -qq .venv/lib uav_planner & \
		$(BIN)/python -c 'import uav_planner.solve; uav_planner.solve.warm_up()' && wait
	touch $@

lock:
	uv pip compile --quiet --universal --python-version 3.10 --all-extras --no-header \
		--no-annotate --no-emit-package uav_planner --upgrade --output-file constraints.txt \
		pyproject.toml cmake/generators.txt
