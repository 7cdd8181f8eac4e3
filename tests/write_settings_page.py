"""Rewrite the table of docs/settings.md from the code: `python -m tests.write_settings_page`."""

import json
from pathlib import Path

from taktlab.model.settings import SETTINGS

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"


def current_page():
    text = PAGE.read_text(encoding="utf-8")
    rows = [line for line in text.splitlines(keepends=True) if line.startswith("| `")]
    table = "".join(
        f"| `{name}` | {'' if field.default is None else f'`{json.dumps(field.default)}`'} "
        f"| {field.description} |\n"
        for name, field in SETTINGS.items()
    )
    return text.replace("".join(rows), table)


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
