# The default method with the paper's trap weight.
format: 1
extends: tampc
settings: {traps: {normalisation: alternating}}
