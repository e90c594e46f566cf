"""Follows a doc page's recipe for extending Heartwire, in a copy of the packages."""

import os
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]
_EXAMPLE = re.compile(r"```python\n# (\S+\.py)(?:, in (\w+))?\n(.*?)```", re.DOTALL)


def extended(folder, page):
    """The environment in which `heartwire` runs with the page's two examples added: one file and one line.

    The first begins with `# path/of/the/new/file.py`. The second begins with `# path/of/the/table.py, in NAME`, and its
    line goes last in that table.
    """
    (new_path, _, code), (table_path, table, line) = _EXAMPLE.findall((ROOT / "docs" / page).read_text("utf-8"))
    assert len(line.splitlines()) == 1
    copy = folder / "extended"
    rooms = [package.parent.name for package in ROOT.glob("*/heartwire_*/")]
    for name in (*rooms, "heartwire"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    assert not (copy / new_path).exists()
    (copy / new_path).write_text(code, "utf-8")
    end_of_table = re.compile(rf"^({table}\b.*?\n)(?=[)\]}}])", re.DOTALL | re.MULTILINE)
    text, count = end_of_table.subn(lambda found: f"{found[1]}    {line}", (copy / table_path).read_text("utf-8"))
    assert count == 1
    (copy / table_path).write_text(text, "utf-8")
    paths = [*(str(copy / name) for name in (*rooms, "")), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
