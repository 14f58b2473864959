# The default method with rollouts that stop at contacts, as the block's do.
format: 1
extends: tampc
settings: {contacts: {barrier_width: 1}}
