"""The online half of the method: modes, residual, traps and recovery."""
