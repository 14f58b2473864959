# The default method with the paper's MPPI noise.
format: 1
extends: tampc
settings: {mppi: {correlated: false}}
