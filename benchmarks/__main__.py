"""`python -m benchmarks [NAME...]` runs some benchmarks, or all."""

import importlib
import sys

from benchmarks.common import MissingData, machine

NAMES = (
    "startup",
    "simulation",
    "large_networks",
    "study",
    "feeds",
    "vehicles",
    "line_planning",
    "timetabling",
    "timetabling_methods",
    "third_dimension",
    "buffers",
    "search",
    "analysis",
    "many_plans",
    "saturation",
    "scaling",
    "records",
)


def main() -> None:
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    print(machine())
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {name}: {module.__doc__.splitlines()[0]}", flush=True)
        try:
            module.main()
        except MissingData as reason:
            print(f"skipped: {reason}")


if __name__ == "__main__":
    main()
