"""Downloads the public data sets from PhysioNet (Goldberger et al., 2000) into the folder `HEARTWIRE_DATA`."""

import argparse
import hashlib
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from urllib.request import urlopen

import numpy as np
import wfdb

from training.datasets import DATA

NOT_MADE = "bidmc, cinc2015, cinc2017, cudb, vitaldb, userfiles, formats, kubios and faults"


def _keep_leads(record: Path, leads: list[int], comments: list[str]) -> None:
    kept = wfdb.rdrecord(str(record), channels=leads, physical=False)
    facts = {
        name: getattr(kept, name) for name in ("fs", "units", "sig_name", "d_signal", "fmt", "adc_gain", "baseline")
    }
    wfdb.wrsamp(record.name, **facts, comments=comments, write_dir=str(record.parent))


def _first_lead(record: Path, _: str) -> None:
    _keep_leads(record, [0], [])


def _frank_leads(record: Path, patient: str) -> None:
    header, reason = wfdb.rdheader(str(record)), "Reason for admission: "
    diagnosis = [line.removeprefix(reason) for line in header.comments if line.startswith(reason)]
    _keep_leads(record, [header.sig_name.index(lead) for lead in ("vx", "vy", "vz")], [patient, *diagnosis])
    record.with_suffix(".xyz").unlink()


def _as_text(record: Path, _: str) -> None:
    np.savetxt(record.with_suffix(".csv"), wfdb.rdrecord(str(record)).p_signal[:, 0], "%.3f")
    for suffix in (".hea", ".dat"):
        record.with_suffix(suffix).unlink()


@dataclass(frozen=True)
class DataSet:
    project: str  # on PhysioNet, with its version
    records: str  # patterns, with spaces between
    suffixes: str = "hea dat atr"
    convert: Callable[[Path, str], None] | None = None  # given each record, and the folder that PhysioNet has it in


SETS = {
    "mitdb": DataSet("mitdb/1.0.0", r"\d{3}", convert=_first_lead),
    "nstdb": DataSet("nstdb/1.0.0", "118e00 118e06 118e12 bw em ma"),
    "qtdb": DataSet("qtdb/1.0.0", r"sel[12]\d\d", "hea dat q1c"),
    "vfdb": DataSet("vfdb/1.0.0", "418 420 422 424 426 428 605 611"),
    "ptbdb": DataSet(
        "ptbdb/1.0.0",
        "s0(014|016|068|267|271|275|279|301|303|304|311|320|336|374)lre s0020[ab]re s0(432|461|467|490|491|561)_re",
        "hea xyz",
        _frank_leads,
    ),
    "svdb": DataSet("svdb/1.0.0", "80[02569] 812 82[24679] 84[23589] 85[14579] 86[024579] 87[0578] 88[024689] 89[24]"),
    "cpsc2021": DataSet("cpsc2021/1.0.0", "data_0_1 data_0_2 data_25_24 data_66_16"),
    "ltafdb": DataSet("ltafdb/1.0.0", r"\d+", "hea atr"),
    "nsr2db": DataSet("nsr2db/1.0.0", r"nsr00\d nsr01[0-4]", "hea ecg"),
    "ludb": DataSet("ludb/1.0.1", r"\d*[13579]", r"hea dat i{1,3} av[rlf] v\d"),
    "ec13": DataSet("aami-ec13/1.0.0", "aami3[ab]", "hea dat", _as_text),
}


def download(data_set: DataSet, folder: Path, server: str) -> None:
    """The folder appears only once it is whole. A download that was cut short goes on from the files that it has."""
    fetched, made = (folder.with_name(f".{folder.name}.{step}") for step in ("fetched", "made"))
    wanted = re.compile(rf"({data_set.records})\.({data_set.suffixes})".replace(" ", "|"))
    listing = _get(f"{server}/{data_set.project}/SHA256SUMS.txt").decode(errors="replace")
    sums = {PurePosixPath(path): sha256 for sha256, path in re.findall(r"(?m)^([0-9a-f]{64}) +(\S+)$", listing)}
    deepest_first = sorted(sums, key=lambda path: -len(path.parts))  # so that an old copy in a subfolder gives way
    paths = {path.name: path for path in deepest_first if wanted.fullmatch(path.name)}.values()
    if not paths:
        raise OSError(f"{server}/{data_set.project} lists none of its records")
    fetched.mkdir(parents=True, exist_ok=True)
    for path in paths:
        if not _intact(file := fetched / path.name, sums[path]):
            file.write_bytes(_get(f"{server}/{data_set.project}/{path}"))
            if not _intact(file, sums[path]):
                raise OSError(f"{path} does not match its checksum")
    shutil.copytree(fetched, made, dirs_exist_ok=True)
    for path in paths:
        if data_set.convert and path.suffix == ".hea":
            data_set.convert(made / path.stem, path.parent.name)
    made.rename(folder)
    shutil.rmtree(fetched)


def _intact(file: Path, sha256: str) -> bool:
    return file.exists() and hashlib.sha256(file.read_bytes()).hexdigest() == sha256


def _get(url: str) -> bytes:
    with urlopen(url, timeout=60) as reply:
        return reply.read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=f"any of {', '.join(SETS)}; by default all")
    parser.add_argument("--server", default="https://physionet.org/files", help="or a mirror of it")
    asked = parser.parse_args()
    if unknown := set(asked.sets) - set(SETS):
        parser.error(f"cannot make {', '.join(sorted(unknown))}. Choose from {', '.join(SETS)}.")
    for name in asked.sets:
        there = (DATA / name).exists()
        print(f"{DATA / name}: {'already there' if there else 'downloading'}", flush=True)
        try:
            if not there:
                download(SETS[name], DATA / name, asked.server.rstrip("/"))
        except (OSError, HTTPException) as error:
            sys.exit(f"Could not make {name}: {error}. Run this again to go on from here.")
    print(f"This command cannot make {NOT_MADE}: they are selections, or come from elsewhere.")


if __name__ == "__main__":
    main()
