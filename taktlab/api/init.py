"""A commented study to start from."""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from taktlab.api.arguments import PathLike, as_path, check_writable, write_text
from taktlab.model.errors import InputError
from taktlab.model.instance import Instance
from taktlab.model.settings import SECTIONS
from taktlab.tasks.prepare import read_plannable

_GRID = """\
supplements.drive_percent = [0, 5, 10]
vehicles.turnaround_supplement = [0, 5]
"""


def init(instances: PathLike | Sequence[PathLike], output: PathLike = "study.toml") -> Path:
    """Write a study of some instances, with a small grid and every setting as a comment."""
    listed = [instances] if isinstance(instances, str | os.PathLike) else instances
    paths, file = [as_path(path) for path in listed], as_path(output)
    if not paths:
        raise InputError("a study needs an instance.", "Give at least one.")
    if file.exists():
        raise InputError("the file exists already.", "Remove it, or choose another name.", file)
    check_writable(file)
    read = [read_plannable(path, None) for path in paths]
    write_text(file, "\n".join(_study(file, paths, read)))
    return file


def _study(file: Path, paths: list[Path], instances: list[Instance]) -> Iterator[str]:
    relative = [Path(os.path.relpath(path.resolve(), file.resolve().parent)) for path in paths]
    yield "# A taktlab study. Paths are relative to this file; instances may be globs."
    yield f"name = {_toml(file.stem)}"
    yield f"instances = {_toml([path.as_posix() for path in relative])}"
    yield 'store = "results"\n'
    yield "# Any setting from below, with a list of values. Every combination is a plan.\n[grid]"
    yield _grid(instances)
    yield "# Named bundles of settings, each crossed with the grid."
    yield "# [variants.tight]\n# [variants.padded]\n# supplements.dwell_minutes = 1\n"
    mark = "" if all(instance.has_timetable for instance in instances) else "# "
    yield "# One more plan per instance, outside the grid: its own timetable, for comparison."
    yield f'{mark}[baseline]\n{mark}timetable.method = "given"\n'
    yield "# Values for every plan. Those shown are the defaults."
    for name, section in SECTIONS.items():
        yield f"[{name}]"
        for key, setting in section.model_fields.items():
            default = () if setting.default == "[]" else setting.default
            value = "…" if default is None else _toml(default)
            yield f"# {f'{key} = {value}':<28} # {setting.description}"
        yield ""


def _grid(instances: list[Instance]) -> str:
    if any(instance.stops is None for instance in instances):
        return "timetable.seed = [1, 2, 3]\n"
    has_demand = any(instance.demand is not None for instance in instances)
    return _GRID + ("robustness.max_wait = [0, 3]\n" if has_demand else "")


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)  # for text, numbers and lists, JSON is TOML
