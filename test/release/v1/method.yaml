format: 1
extends: tampc
settings:
  controller: trap_aware
  architecture: symmetric
  mppi:
    samples: 300
    horizon: 4
    rollouts: 1
    temperature: 0.01
    terminal_weight: 50.0
    noise_variance: []
    noise_mean: []
    default_action: []
    correlated: true
    device: cpu
  nominal: {threshold_scale: 1.0, window: 3}
  residual: {active: non_nominal, window: 20, iterations: 15, learning_rate: 0.1,
    calibrated: true, reach: 0.3}
  traps: {enabled: true, tolerance: 0.07, window: 8, annealing: 0.9, normalisation: steady,
    capacity: 50}
  recovery: {policy: shake, weight: 1.0, horizon: 3, max_steps: 6, arms: 100, steps_per_pull: 3}
  contacts:
    enabled: true
    radius: 2.0
    route: true
    weak_angles: []
    barrier_width: 0.2
  potential_field: {samples: 5000, radius: 0.05, stall_distance: 0.005, contact_force: 10.0,
    back_off: 0.7}
  sac: {policy: ''}
worlds:
  peg:
    mppi: {horizon: 5}
