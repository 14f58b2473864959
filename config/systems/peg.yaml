# A peg that slides on a board. An action is a step in x and y, 1 being the longest.
format: 1
name: peg
state: [x, y, z, force_x, force_y]
forces: [force_x, force_y]
resolution: [0.0005, 0.0005, 0.0005, 0.5, 0.5]
action_low: [-1, -1]
action_high: [1, 1]
distance_weights: {x: 1, y: 1}
goal_weight: 1
effort_weight: 0.01
