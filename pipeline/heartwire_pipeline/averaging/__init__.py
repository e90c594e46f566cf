"""The signal-averaged ECG, its noise and its late potentials."""
