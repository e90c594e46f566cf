"""What a signal is, and every file that holds one: samples, intervals, the recording and other tools' formats."""
