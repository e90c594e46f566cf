"""Analyses a folder of recordings into a pandas table, with a row for each phase. It needs `pip install pandas`."""

import argparse
from pathlib import Path

import pandas as pd

import heartwire

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)

rows = []
for path in sorted(parser.parse_args().folder.glob("*.hw")):
    result = heartwire.analyze(path)
    for warning in result.warnings:
        print(f"{path.name}: {warning}")
    for phase, hrv in [(part.label, part.hrv) for part in result.segments] or [("whole", result.hrv)]:
        rows.append({"file": path.name, "phase": phase, "hr_bpm": hrv.mean_hr_bpm, "rmssd_ms": hrv.rmssd_ms})

table = pd.DataFrame(rows).astype({"hr_bpm": float, "rmssd_ms": float})  # what could not be computed becomes NaN
print(table.round(1).to_string(index=False))
print(table.groupby("phase", sort=False)[["hr_bpm", "rmssd_ms"]].mean().round(1))
