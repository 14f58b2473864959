# The paper's Real Peg-T. The hole lies as far from the start as there; the walls are our guess.
name: arm-t
world: arm
start: [0.52, 0.03]
goal: [0.6111, -0.028]
hole_error: 0.005
max_steps: 300
walls:
  - {center: [0.57, -0.075], size: [0.26, 0.02]}
  - {center: [0.57, -0.005], size: [0.12, 0.02], yaw: 1.5707963}
