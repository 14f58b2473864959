# Baseline "adaptive MPC++": MPPI on a plain nominal model and a GP that is always on.
format: 1
extends: non-adaptive
settings:
  residual: {active: always}
