"""The reference pages must not drift from the code."""

import json
import re
from pathlib import Path

import pytest

from taktlab.model.settings import SETTINGS
from taktlab.storage.schemas import SETTING_COLUMNS, TABLES
from taktlab.storage.store import PUBLIC_TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_settings_page_lists_every_setting_as_the_code_has_it():
    page = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    expected = []
    for name, field in SETTINGS.items():
        default = "" if field.default is None else f"`{json.dumps(field.default)}`"
        expected.append(f"| `{name}` | {default} | {field.description} |")
    assert [line for line in page.splitlines() if line.startswith("| `")] == expected


def test_the_store_page_names_every_column():
    page = (ROOT / "docs" / "store.md").read_text(encoding="utf-8")
    columns = {column for table in PUBLIC_TABLES for column in TABLES[table]} - {*SETTING_COLUMNS}
    assert {column for column in columns if f"`{column}`" not in page} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
