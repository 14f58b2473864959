format: 1
name: fixture
world: peg
start: [0.0, 0.0]
goal: [0.0, 0.2]
max_steps: 150
tolerance: 0.025
friction_scale: 0.9
force_noise: 0.1
position_noise: 0.0001
walls:
  - {center: [0.0, 0.1], size: [0.1, 0.03], yaw: 0.1}
scoring_grid: {x: [-0.3, 0.3], y: [-0.1, 0.3]}
