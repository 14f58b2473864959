"""Training data from files: CSV logs, .npz files and bags."""
