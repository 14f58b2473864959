"""The one place that puts a controller together from its settings and its model."""
