"""Parameter sweeps. PyArrow loads with these modules, so `performability` imports them late."""
