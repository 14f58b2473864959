"""The 3-D view in a browser, on viser."""
