"""The README's table of peers, read off the manual's measurements."""

import re

from tests.support import ROOT

README, MEASUREMENTS = ROOT / "README.md", ROOT / "docs" / "measurements.md"


def with_block(page, name, content):
    block = re.compile(rf"(<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)
    return block.sub(lambda found: found[1] + content.strip() + "\n", page)


def with_headlines():
    lines = MEASUREMENTS.read_text(encoding="utf-8").splitlines()

    def cells(title):
        return next(line for line in lines if line.startswith(f"| {title}")).strip("| ").split(" | ")[1:]

    def f1(title, column):
        return cells(title)[column].partition(",")[0] + " %"

    detectors = "**Fieldbeat** |", "NeuroKit2 |", "SleepECG |"
    rows = [
        ("", "Fieldbeat", "NeuroKit2", "SleepECG"),
        ("---",) * 4,
        ("ECG beats found (F1) in MIT-BIH Arrhythmia¹", *(f1(name, 0) for name in detectors)),
        ("the same under electrode motion, in its noise stress test¹", *(f1(name, 1) for name in detectors)),
        (
            "5 min with the right RMSSD / silently wrong, in MIT-BIH¹",
            *(f"{cell} %" for cell in cells("mitdb, ECG")[1::2]),
            "",
        ),
        ("wrong pulse beats in CapnoBase¹", *cells("none |")[:2], ""),
        ("HRV of a 5 min ECG, as a whole process", cells("`fieldbeat-cli hrv`")[0], cells("a NeuroKit2 script")[0], ""),
    ]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return with_block(README.read_text(encoding="utf-8"), "peers", table)
