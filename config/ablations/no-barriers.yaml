# The default method with rollouts that pass through contacts, which only the block's do not.
format: 1
extends: tampc
settings: {contacts: {barrier_width: 0}}
