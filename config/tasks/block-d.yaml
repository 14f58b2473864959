name: block-d
world: block
start: [0.0, 0.6, -1.4279967]
goal: [-0.2, -0.45]
max_steps: 500
walls:
  - {center: [-0.3, 0.25], size: [2.4, 0.4], yaw: -0.7853982}
scoring_grid: {x: [-0.5, 1.3], y: [-1.1, 0.9]}
