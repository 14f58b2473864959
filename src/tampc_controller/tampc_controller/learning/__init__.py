"""The offline half of the method: learning a nominal model from free-space data."""
