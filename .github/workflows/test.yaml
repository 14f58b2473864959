name: test
on:
  push: {branches: [main]}
  pull_request:
permissions: {contents: read}

jobs:
  jazzy:  # the official ROS install: Python 3.12 and NumPy 1.26
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: docker compose -f docker/compose.yaml --profile '*' config --quiet
      - run: docker build -f docker/Dockerfile --target robot .
      - run: docker build -f docker/Dockerfile --target testable -t tampc .
      - run: docker run --rm --init --shm-size 1g tampc make test

  wheels:  # ROS from Python wheels: Python 3.11 and NumPy 2
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.11"}
      - run: make test TORCH_INDEX=https://download.pytorch.org/whl/cpu
