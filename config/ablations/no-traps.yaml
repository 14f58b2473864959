# The default method with no trap set and no recovery.
format: 1
extends: tampc
settings: {traps: {enabled: false}}
