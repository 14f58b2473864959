"""The bridge of a whole arm that reaches by touch, moving joint by joint."""
