"""Simulated worlds, the tasks set in them, and their scoring."""
