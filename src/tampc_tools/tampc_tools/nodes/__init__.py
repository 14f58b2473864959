"""The nodes that serve people: sending goals, collecting, recording and viewing."""
