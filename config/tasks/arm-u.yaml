# The paper's Real Peg-U. The hole lies as far from the start as there; the walls are our guess.
name: arm-u
world: arm
start: [0.5, 0.04]
goal: [0.5859, -0.0006]
hole_error: 0.005
max_steps: 500
walls:
  - {center: [0.55, 0.0], size: [0.09, 0.02], yaw: 1.5707963}
  - {center: [0.585, 0.035], size: [0.09, 0.02]}
  - {center: [0.585, -0.035], size: [0.09, 0.02]}
