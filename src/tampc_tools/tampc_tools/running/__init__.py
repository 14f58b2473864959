"""A trial or a collection: in one process, through the graph, or under launch."""
