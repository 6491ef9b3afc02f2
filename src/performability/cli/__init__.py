"""The command `performability`."""
