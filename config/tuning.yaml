# The paper's published changes to its settings for single tasks: by task name, then by method.
format: 1
tasks:
  peg-u:
    paper: {traps.window: 15, mppi.horizon: 15}
  peg-i:
    paper: {mppi.horizon: 20, traps.annealing: 0.95}
