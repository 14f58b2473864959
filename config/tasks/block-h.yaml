name: block-h
world: block
start: [-0.4, 0.23, -0.6041524]
goal: [0.55, -0.65]
max_steps: 500
walls:
  - {center: [-0.55, -0.25], size: [2.4, 0.4], yaw: 0.0}
scoring_grid: {x: [-0.7, 1.3], y: [-0.9, 0.4]}
