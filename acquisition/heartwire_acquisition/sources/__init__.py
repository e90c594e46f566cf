"""Where samples come from: a board, a file or the simulator."""
