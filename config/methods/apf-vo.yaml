# Baseline: a potential field whose local minima are filled with virtual obstacles.
format: 1
extends: nothing
settings:
  controller: virtual_obstacles
  architecture: invariant
  potential_field: {samples: 5000, radius: 0.05, stall_distance: 0.005}
worlds:
  block:
    potential_field: {radius: 0.2, stall_distance: 0.003}
