"""Heart rate, and the alarms that come from the signal."""
