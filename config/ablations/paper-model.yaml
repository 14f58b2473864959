# The default method with the paper's nominal model.
format: 1
extends: tampc
settings: {architecture: invariant}
