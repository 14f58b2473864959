"""Rollouts of our own networks and the GP in one compiled loop, 32 particles at a time."""
