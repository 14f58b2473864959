# A round peg that an arm slides on a table. An action is a step in x and y, 1 being 0.02 m.
format: 1
name: arm
state: [x, y, z, force_x, force_y]
forces: [force_x, force_y]
resolution: [0.0003, 0.0003, 0.001, 0.3, 0.3]
action_low: [-1, -1]
action_high: [1, 1]
distance_weights: {x: 1, y: 1}
goal_weight: 1
effort_weight: 0.01
