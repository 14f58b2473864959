"""A body with a shape: an arm, of which one touch teaches about every configuration."""
