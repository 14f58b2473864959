# The default method with its calibrated GP, as the block has.
format: 1
extends: tampc
settings: {residual: {active: non_nominal}}
