"""All that the default method adds to the paper's. `parts` plugs it in."""
