"""Renew the manual's tables of indexes, settings and licences: python -m tests.manual"""

import json
import re

from packaging.utils import canonicalize_name

from app.settings.presets import FIELDS, Preset
from bundle.dependencies import declared, licence_of, needed
from processing.hrv import INDEXES, Index
from tests.support import ROOT


def needs(index):
    many = index.min_intervals > Index.min_intervals
    return f"{index.min_intervals} intervals" if many else f"{index.min_duration_s:g} s" if index.min_duration_s else ""


TABLES = {
    ROOT / "docs" / "methods.md": [
        ("key", "name", "unit", "needs", "meaning"),
        *((f"`{index.key}`", index.label, index.unit, needs(index), index.explanation) for index in INDEXES),
    ],
    ROOT / "docs" / "presets.md": [
        ("key", "setting", "default", "allowed"),
        *(
            (f"`{key}`", field.label, json.dumps(getattr(Preset, key)), field.rule.allowed)
            for key, field in FIELDS.items()
        ),
    ],
}
CREDITS = ROOT / "docs" / "credits.md"


def licences():
    """Kept out of TABLES, which a test compares: this one follows the system and the versions installed."""
    packages = {}
    for name, package in needed().items():
        packages.setdefault(licence_of(package), []).append(name)
    direct = {canonicalize_name(requirement.name) for requirement in declared()}
    return [
        ("licence", "packages"),
        *(
            (licence, ", ".join(f"**{name}**" if name in direct else name for name in names))
            for licence, names in sorted(packages.items())
        ),
    ]


def renewed(page):
    header, *rows = licences() if page == CREDITS else TABLES[page]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))
    return re.sub(r"(?s)(<!-- \w+ -->\n).*(?=<!-- /)", lambda found: found[1] + table, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for each in (*TABLES, CREDITS):
        each.write_text(renewed(each), encoding="utf-8")
