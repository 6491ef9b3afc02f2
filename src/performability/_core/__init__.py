"""What every model stands on: errors, limits, input checks, batches and threads."""
