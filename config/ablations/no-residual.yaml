# The default method with no GP, which only the block has.
format: 1
extends: tampc
settings: {residual: {active: never}}
