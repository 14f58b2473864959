SHELL := bash
TASK ?= peg-u
ACTIVATE := source scripts/activate &&

.PHONY: setup demo lint test models

setup:  ## Create .venv, install the dependencies and build the workspace.
	@scripts/setup

demo: setup  ## Run TASK through the ROS 2 graph.
	$(ACTIVATE) tampc run "$(TASK)" --ros

lint: setup  ## Check style, types and the layering of the packages.
	$(ACTIVATE) ruff check . && ruff format --check .
	$(ACTIVATE) mypy
	$(ACTIVATE) lint-imports

test: lint  ## Run every check and every test.
	$(ACTIVATE) pytest

models: setup  ## Collect free-space data, and train the models in config/models again.
	$(ACTIVATE) scripts/train-models
