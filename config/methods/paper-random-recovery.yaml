# Ablation: recovery takes uniform actions until dynamics are nominal.
format: 1
extends: paper
settings:
  recovery: {policy: random}
