"""Online, as published: Algorithm 1, the non-nominal test, residual, traps and recovery."""
