# TAMPC as published. docs/baselines.md lists where the paper leaves a choice.
format: 1
extends: nothing
settings:
  architecture: invariant
  mppi: {samples: 500, horizon: 10, rollouts: 10, temperature: 0.01, terminal_weight: 50}
  residual: {active: non_nominal, window: 50, iterations: 15, learning_rate: 0.1}
  traps: {enabled: true, tolerance: 0.6, window: 5, annealing: 0.9}
  recovery: {policy: bandit, weight: 1, horizon: 5, max_steps: 20, arms: 100, steps_per_pull: 3}
worlds:
  block:
    mppi:
      horizon: 40
      noise_variance: [0.2, 0.4, 0.7]
      noise_mean: [0, 0.1, 0]
      default_action: [0, 0.5, 0]
    traps: {annealing: 0.97}
    recovery: {weight: 2000}
