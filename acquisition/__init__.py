"""Gets samples in and keeps them: sources, the bus, the recording and file formats."""
