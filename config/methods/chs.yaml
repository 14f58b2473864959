# Baseline for a whole arm: plain collision hypothesis sets, with no use of its torques.
format: 1
extends: tampc
settings:
  contacts: {forces: false}
  traps: {enabled: false}
