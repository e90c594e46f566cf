"""Gets samples in: sources, wire protocols, the simulator, the bus and the daemon."""
