"""An episode as people see it: in RViz, or on a page."""
