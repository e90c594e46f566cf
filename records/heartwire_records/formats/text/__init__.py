"""ECG and intervals in text, however it is encoded, separated or headed."""
