"""The `tampc` command."""
