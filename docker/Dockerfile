# From the root of the repository: docker build -f docker/Dockerfile -t tampc .
# The default stage builds the workspace and runs `make test`. See docs/installation.md.

FROM ros:jazzy AS workspace
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
RUN apt-get update \
 && apt-get install -y --no-install-recommends build-essential cmake python3-dev python3-venv \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /tampc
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

# Ubuntu's own Chromium is a snap, so the report is tested in Playwright's.
FROM workspace AS testable
RUN .venv/bin/playwright install --with-deps chromium && rm -rf /var/lib/apt/lists/*

FROM testable AS tested
RUN source /opt/ros/jazzy/setup.bash && make test
