# The default method: TAMPC with a memory of contacts, and a route over it. See docs/method.md.
# Lengths are in steps of the nominal model, so the settings suit a system of any size.
format: 1
extends: paper
settings:
  architecture: symmetric
  mppi: {samples: 500, horizon: 4, rollouts: 1, temperature: 0.01, correlated: true}
  residual: {active: never, window: 20, calibrated: true, reach: 0.3}
  traps: {tolerance: 0.07, window: 8, normalisation: steady}
  recovery: {policy: shake, max_steps: 1, horizon: 3}
  contacts: {enabled: true, radius: 1.5}
worlds:
  block:
    mppi: {samples: 500, horizon: 30, noise_mean: [0, 0.5, 0], default_action: [0, 1, 0]}
    residual: {active: non_nominal, reach: 0.7}
    recovery: {max_steps: 6}
    contacts:
      radius: 22
      barrier_width: 12
      # The pusher's force is limited along x and y apart, so it has least to spare on a diagonal.
      weak_angles: [-2.356, -0.785, 0.785, 2.356]
