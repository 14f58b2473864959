"""The low-level controller: MPPI, its rollouts and its cost terms."""
