# Baseline: MPPI on a plain nominal model, whatever happens.
format: 1
extends: paper
settings:
  architecture: feedforward
  residual: {active: never}
  traps: {enabled: false}
