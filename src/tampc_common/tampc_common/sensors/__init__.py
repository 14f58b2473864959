"""Real sensors: their own stamps, rates, frames and signs, brought to one convention."""
