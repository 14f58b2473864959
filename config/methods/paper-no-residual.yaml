# Ablation: the modes, traps and recovery of `paper`, planned on the nominal model alone (e = 0).
format: 1
extends: paper
settings:
  residual: {active: never}
