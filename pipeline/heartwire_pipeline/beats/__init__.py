"""QRS detection, beat classification and signal quality. A tick is one sample at the working rate: about 8 ms."""
