SHELL := bash
TASK ?= peg-u
DEMO := out/demo-$(shell date +%Y%m%d-%H%M%S)
ACTIVATE := source scripts/activate &&
PYTEST := pytest --numprocesses 2 --dist worksteal

.PHONY: setup demo quick-lint lint quick test wheel models animation

setup:  ## Create .venv, install the dependencies and build the workspace.
	@scripts/setup

demo: setup  ## Run TASK through the ROS 2 graph, leave a bag and a report in out/, and say how to watch.
	$(ACTIVATE) tampc run "$(TASK)" --ros --record $(DEMO)/bag --report $(DEMO)/report.html
	@printf '\n%s\n  %s\n  %-52s # %s\n  %-52s # %s\n' 'Now watch it in 3-D, in your browser:' \
	  'source scripts/activate' \
	  'tampc run $(TASK) --view' 'live: pause it, and drag its goal' \
	  'tampc view $(DEMO)/bag' 'the run that has just ended'

quick-lint: setup  ## Check style, types and the layering of the packages.
	$(ACTIVATE) ruff check . && ruff format --check .
	$(ACTIVATE) mypy
	$(ACTIVATE) lint-imports

lint: quick-lint  ## Check those, and the types under the other NumPy too.
	$(ACTIVATE) scripts/check-other-numpy

quick: quick-lint  ## Run the quick checks, and the tests that are not marked slow.
	$(ACTIVATE) $(PYTEST) -m 'not slow and not timed'

test: lint  ## Run every check and every test.
	$(ACTIVATE) $(PYTEST)

wheel:  ## Build dist/tampc-*.whl, for use without ROS.
	rm -rf build/lib
	$(or $(PYTHON),python3) -m pip wheel --no-deps --wheel-dir dist .

models: setup  ## Collect free-space data, and train the models in config/models again.
	$(ACTIVATE) scripts/train-models

animation: setup  ## Run an episode, and film its view as the README's animation. Needs Chromium.
	$(ACTIVATE) tampc run reach-under-table --record $(DEMO)/bag
	$(ACTIVATE) python scripts/animate.py $(DEMO)/bag docs/images/episode.gif
