# The default method with the paper's recovery.
format: 1
extends: tampc
settings: {recovery: {policy: bandit}}
