"""`python -m tests.fuzz TARGET SECONDS` fuzzes one parser. With a file in place of the seconds, it runs that input."""

import os
import resource
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves memory, which would count against the cap

import atheris

MEMORY_MB = 2048
SLOWEST_S = 20  # for one input, with every branch counted, which is several times slower than in use

WORDS = ("0", "-1", "nan", "inf", "1e308", "1e-308", "9" * 12, "9" * 30, "RR", "time", "ECG", "ms", "12:00:01", "# ")


def main(name, seconds):
    with atheris.instrument_imports(include=["heartwire_records", "heartwire_acquisition"]):
        from tests.fuzz.targets import TARGETS, run
    found = Path("build", "fuzz")
    corpus = found / name
    corpus.mkdir(parents=True, exist_ok=True)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_MB * 2**20,) * 2)
    with tempfile.TemporaryDirectory(dir=found) as scratch:
        for number, seed in enumerate(TARGETS[name].seeds(Path(scratch))):
            (corpus / f"seed-{number}").write_bytes(seed)
    scratch = found / f"{name}-files"
    scratch.mkdir(exist_ok=True)
    (words := found / "words.dict").write_text("".join(f'"{word}"\n' for word in WORDS))
    inputs = [f"-max_total_time={seconds}", str(corpus)] if seconds.isdigit() else [seconds]
    limits = [f"-rss_limit_mb={MEMORY_MB}", f"-timeout={SLOWEST_S}", "-max_len=16384", f"-dict={words}"]
    atheris.Setup([name, *limits, f"-artifact_prefix={found}/{name}-", *inputs], lambda data: run(name, data, scratch))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
