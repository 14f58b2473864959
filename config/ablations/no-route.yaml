# The default method with the paper's goal cost in place of the route.
format: 1
extends: tampc
settings: {contacts: {route: false}}
