# Baseline: soft actor-critic, pretrained in free space and updated after every step.
format: 1
extends: nothing
settings:
  controller: sac
  architecture: feedforward  # only the ranges of its training data are used
