# Ablation: a nominal model learned in the original state and action space.
format: 1
extends: paper
settings:
  architecture: feedforward
