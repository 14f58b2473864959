# The default method with the paper's GP, fitted by Adam and sampled.
format: 1
extends: tampc
settings: {residual: {active: non_nominal, calibrated: false}}
