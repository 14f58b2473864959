# The paper's published changes to its settings for single tasks: by task name, then by method.
# It ran its ablations untuned.
format: 1
tasks:
  peg-u:
    paper: {traps.window: 15, mppi.horizon: 15}
    apf-vo: {potential_field.radius: 0.025}
    apf-sp: {potential_field.radius: 0.055}
  peg-i:
    paper: {mppi.horizon: 20, traps.annealing: 0.95}
    apf-vo: {potential_field.radius: 0.04}
