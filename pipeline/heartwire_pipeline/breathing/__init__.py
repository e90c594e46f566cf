"""The breathing rate, from the ECG."""
