# TAMPC as published. docs/method.md lists where the paper leaves a choice.
format: 1
settings:
  architecture: invariant
  mppi: {samples: 500, horizon: 10, rollouts: 10, temperature: 0.01, terminal_weight: 50}
  residual: {active: non_nominal, window: 50, iterations: 15, learning_rate: 0.1}
  traps: {enabled: true, tolerance: 0.6, window: 5, annealing: 0.9}
  recovery: {policy: bandit, weight: 1, horizon: 5, max_steps: 20, arms: 100, steps_per_pull: 3}
