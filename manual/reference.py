"""Writes the two reference pages from the code: `python -m manual.reference`."""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

import heartwire
from heartwire.settings import Settings
from manual import DOCS

_NOTICE = "<!-- Written by `python -m manual.reference`. Change the code, not this page. -->\n"
_PYTHON_INTRODUCTION = """All that `import heartwire` gives. [Python](python.md) shows it in use. Names end in units.
[The JSON](analyze.md#json), [HRV values](hrv-values.md) and [signal averaging](averaging.md) define the fields."""
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_MOST_CHOICES = 8
_INTERNAL = {"data", "edits", "train", "scanned", "whole", "notes", "once", "found", "result", "results", "qt_series"}


def settings_page() -> str:
    lines = [_NOTICE, "# Every setting\n", "[Settings](settings.md) says how to give them."]
    for table, section in Settings.model_fields.items():
        lines += [f"\n## `[{table}]`\n", "| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
        fields: dict[str, FieldInfo] = getattr(section.annotation, "model_fields", {})
        for key, field in fields.items():
            lines.append(
                f"| `{key}` | {_default(field)} | {_allowed(field)} | {(field.description or '').rstrip('.')} |"
            )
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value, default=str)}`"


def _default(field: FieldInfo) -> str:
    value = field.get_default(call_default_factory=True)
    return "unset" if value in (None, "", (), {}) or "Unset" in (field.description or "") else _toml(value)


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal and len(choices := get_args(field.annotation)) <= _MOST_CHOICES:
        return ", ".join(map(_toml, choices))
    limits = [(sign, getattr(rule, name, None)) for name, sign in _BOUNDS.items() for rule in field.metadata]
    return ", ".join(f"{sign} {limit:,.10g}" for sign, limit in limits if limit is not None)


def python_page() -> str:
    lines = [_NOTICE, "# Python reference\n", _PYTHON_INTRODUCTION]
    public = {name: getattr(heartwire, name) for name in heartwire.__all__ if not name.startswith("_")}
    for name, item in sorted(public.items(), key=lambda pair: inspect.isclass(pair[1])):
        source = inspect.getsource(item)
        node = ast.parse(source).body[0]
        assert isinstance(node, ast.FunctionDef | ast.ClassDef)
        lines.append(f"\n## `{name}`")
        if isinstance(node, ast.FunctionDef):
            head = "\n".join(source.splitlines()[: node.body[0].lineno - 1])
            lines.append(f"\n```py\n{head.removeprefix('def ').removesuffix(':')}\n```")
        if text := ast.get_docstring(node):
            lines.append(f"\n{text}")
        if isinstance(node, ast.ClassDef) and (members := list(_members(node, source.splitlines()))):
            lines += ["\n| Name | Type | Meaning |", "|---|---|---|", *members]
    return "\n".join(lines) + "\n"


def _members(owner: ast.ClassDef, source: list[str]) -> Iterator[str]:
    """A field's meaning is the comment on its line, and a method's the first line of its docstring."""
    for node in owner.body:
        if isinstance(node, ast.AnnAssign):
            name, kind = ast.unparse(node.target), ast.unparse(node.annotation)
            meaning, call = source[node.lineno - 1].partition("  # ")[2], ""
        elif isinstance(node, ast.FunctionDef) and node.returns:
            name, kind, meaning = node.name, ast.unparse(node.returns), (ast.get_docstring(node) or "").split("\n")[0]
            is_property = any("property" in ast.unparse(each) for each in node.decorator_list)
            call = "" if is_property else f"({', '.join(each.arg for each in node.args.args[1:])})"
        else:
            continue
        if not name.startswith("_") and not (owner.name == "Analysis" and name in _INTERNAL):
            kind = re.sub(r"\bSamples\b", "array", kind.replace("'", "")).replace(" | ", " or ")
            yield f"| `{name}{call}` | `{kind}` | {meaning[:1].upper()}{meaning[1:].rstrip('.')} |"


PAGES = {"settings-reference.md": settings_page, "python-reference.md": python_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8", newline="\n")
