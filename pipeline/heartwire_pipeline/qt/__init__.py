"""The QT interval of each beat, and its correction for heart rate."""
