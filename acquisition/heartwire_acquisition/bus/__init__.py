"""The ZeroMQ bus: its addresses, messages and the two ends of each socket."""
