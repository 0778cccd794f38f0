"""Renew the table of indexes in the manual: python -m tests.manual"""

import re

from processing.hrv import INDEXES
from processing.hrv.indexes import Index
from tests.support import ROOT

PAGE = ROOT / "docs" / "methods.md"


def needs(index):
    many = index.fewest_intervals > Index.fewest_intervals
    return f"{index.fewest_intervals} intervals" if many else f"{index.shortest_s:g} s" if index.shortest_s else ""


def renewed():
    rows = (f"| `{i.key}` | {i.label} | {i.unit} | {needs(i)} | {i.explanation} |" for i in INDEXES)
    table = "\n".join(["| key | name | unit | needs | meaning |", "|---|---|---|---|---|", *rows])
    text = PAGE.read_text(encoding="utf-8")
    return re.sub(r"(?s)(?<=<!-- indexes -->).*(?=<!-- /indexes -->)", lambda _: f"\n{table}\n", text)


if __name__ == "__main__":
    PAGE.write_text(renewed(), encoding="utf-8")
