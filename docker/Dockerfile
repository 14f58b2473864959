# From the root of the repository: docker build -f docker/Dockerfile -t tampc .
# The default stage builds the workspace and runs `make test`. See docs/installation.md.

FROM ros:jazzy AS workspace
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
RUN apt-get update \
 && apt-get install -y --no-install-recommends build-essential cmake python3-dev python3-venv \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /tampc
# PyPI's torch brings gigabytes of CUDA. For a GPU, build with --build-arg TORCH_INDEX=
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
# The dependencies get a layer of their own, as PyBullet takes minutes to compile.
COPY requirements requirements
COPY scripts/setup scripts/setup
RUN source /opt/ros/jazzy/setup.bash && PIP_NO_CACHE_DIR=1 scripts/setup --dependencies
COPY . .
RUN source /opt/ros/jazzy/setup.bash && make setup
ENTRYPOINT ["/tampc/docker/entrypoint"]
CMD ["bash"]

FROM workspace AS desktop
RUN apt-get update \
 && apt-get install -y --no-install-recommends ros-jazzy-rviz2 ros-jazzy-tf2-ros \
 && rm -rf /var/lib/apt/lists/*

# What iiwa_ros2 needs to build and run. The driver itself is mounted at /driver.
FROM workspace AS robot
RUN apt-get update \
 && apt-get install -y --no-install-recommends ros-jazzy-controller-manager \
      ros-jazzy-robot-state-publisher ros-jazzy-ros2-control ros-jazzy-ros2-controllers \
      ros-jazzy-xacro \
 && rm -rf /var/lib/apt/lists/*

# Ubuntu's own Chromium is a snap, so the report is tested in Playwright's.
FROM workspace AS testable
RUN .venv/bin/playwright install --with-deps chromium && rm -rf /var/lib/apt/lists/*

FROM testable AS tested
RUN source /opt/ros/jazzy/setup.bash && make test
