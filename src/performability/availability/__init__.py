"""Availability when up and repair times follow any distribution."""
