# Baseline: a potential field that switches to circling an obstacle that is in the way.
format: 1
extends: nothing
settings:
  controller: switched_potentials
  architecture: invariant
  potential_field: {samples: 5000, radius: 0.07, contact_force: 10, back_off: 0.7}
worlds:
  block:
    potential_field: {radius: 0.2, back_off: 1}
