"""The controllers that the paper compares TAMPC with, other than its own ablations."""
