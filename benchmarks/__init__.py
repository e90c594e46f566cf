"""Accuracy, speed and memory, measured beside the peers."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, and for the peers alike
