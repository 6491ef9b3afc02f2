"""What the longer make targets run. None of it is installed."""
