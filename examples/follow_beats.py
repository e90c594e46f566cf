"""Prints each beat of a running capture as it comes. Start `heartwire demo` or `heartwire run` first."""

import argparse
from itertools import islice

import heartwire

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bus", default="tcp://127.0.0.1:5601")
parser.add_argument("--count", type=int, default=20)
options = parser.parse_args()

before = None
with heartwire.subscribe("beat", options.bus) as beats:
    for beat in islice(beats, options.count):
        # No interval spans a gap or a loose lead.
        interval = "" if before is None or beat["after_break"] else f"{1000 * (beat['time'] - before):6.0f} ms"
        print(f"{beat['time']:9.3f} s  {beat['label']} {interval}", flush=True)
        before = beat["time"]
