# The default method with rollouts that pass through contacts.
format: 1
extends: tampc
settings: {contacts: {barrier_width: 0}}
