"""Heart rate, and the alarms that come from the signal. A hop is the half second from one window to the next."""
