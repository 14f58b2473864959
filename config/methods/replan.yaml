# Baseline: A* on a grid of one step. Unknown cells are free until a move into one fails.
format: 1
extends: nothing
settings:
  controller: grid_replanner
  architecture: symmetric
