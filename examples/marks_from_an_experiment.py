"""Marks an experiment's phases and stimuli in a running capture. Start `heartwire demo` or `heartwire run` first."""

import argparse
import time

import heartwire

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bus", default="tcp://127.0.0.1:5601")
parser.add_argument("--trial-s", type=float, default=5.0)
options = parser.parse_args()

heartwire.mark("Phase: Rest", options.bus)  # marks named like this divide the record into phases
time.sleep(3 * options.trial_s)

heartwire.mark("Phase: Task", options.bus)
for word in ("red", "green", "blue"):
    event = heartwire.mark(f"stimulus {word}", options.bus)  # show your stimulus here
    print(f"{event.label} at {event.time:.3f} s")
    time.sleep(options.trial_s)

heartwire.mark("Phase: end", options.bus)
