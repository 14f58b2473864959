# The default method with no memory of contacts, and so no route and no barriers.
format: 1
extends: tampc
settings: {contacts: {enabled: false}}
