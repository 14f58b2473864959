"""What is to be solved: a system, the decisions on it, and an episode of those."""
