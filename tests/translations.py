"""Renews the catalogue of translations from the source: `python -m tests.translations`.

New texts are added empty and listed. Texts that are gone are listed and dropped.
"""

import ast
import json
import re
import tomllib
from pathlib import Path

import pytest

from acquisition.devices import DEVICES
from acquisition.importers import FORMATS
from app.analysis.hrv import SELECTION
from app.cohort.comparison import CHANGE
from app.common.fonts import chinese_font
from app.common.i18n import Language, catalogue
from app.session.annotations import FATIGUE, REST, given_up_label
from app.settings import presets, protocol
from app.settings.scales import built_in_scales
from processing.hrv import INDEXES
from processing.hrv.indexes import GROUPS
from processing.hrv.lipponen import Label
from processing.messages import NameMessage
from processing.models.classifiers import CLASSIFIERS

ROOT = Path(__file__).parents[1]
CATALOGUE = ROOT / "resources" / "translations" / "zh.po"
PACKAGES = ("ui", "app", "acquisition", "processing")
# A usual phase, a state, a unit, two detectors, and what the simulator and the demo call their parts.
OTHER_NAMES = (
    "work",
    "unknown",
    "count",
    "file",
    "pulse",
    "simulator",
    "simulated ECG",
    "simulated pulse",
)
HEADER = r"""# Fieldbeat in Simplified Chinese. The translation is model-made.
msgid ""
msgstr ""
"Project-Id-Version: Fieldbeat\n"
"Language: zh_CN\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=UTF-8\n"
"Content-Transfer-Encoding: 8bit\n"
"""
# Names, keys and symbols that Chinese texts keep.
KEPT = """Fieldbeat English Language Arduino Olimex OpenEEG BITalino NeuroSky OpenBCI Cyton ProtoCentral HealthyPi
Polar Lab Streaming Layer Excel Kubios PhysioNet Python SciPy statsmodels Task Force Gao Pan Zhu Fujita Borg
Samn Perelli Holm Wilcoxon Friedman Mann Whitney Spearman Lilliefors Welch Lomb Scargle Tompkins Baevsky
Lipponen Tarvainen
Ctrl Shift Alt Enter Esc Del Delete min rho hPa logistic PgDown"""
NOT_WORDS = (
    r"<[^>]*>|&\w+;"  # markup
    r"|\S*[/\\]\S*[/\\]\S*|[\w-]+\.(?:h5|toml|json|edf)|\S*_export\b"  # paths and the names of files
    r"|\{\w+\}|subject:|file、subject 和 phase"  # what a pattern and a manifest are written with
)
needs_chinese_font = pytest.mark.skipif(not chinese_font(embeddable=True), reason="no Chinese font is installed")


def english_in(texts):
    """Each English word, with the beginning of a text that has it."""
    found = ((word, text) for text in texts for word in re.findall(r"[A-Za-z]{3,}", re.sub(NOT_WORDS, " ", text)))
    return {word: text[:60] for word, text in found if re.search("[a-z]{2}", word) and word not in KEPT.split()}


def sources():
    """The command line speaks English."""
    paths = (path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py")))
    names = (path.relative_to(ROOT).as_posix() for path in paths)
    return {name: ast.parse((ROOT / name).read_bytes()) for name in names if not name.startswith("app/cli/")}


def in_code():
    trees, makers = sources(), {"tr", "Message", "TimingWarning", "UserError"}
    classes = (node for tree in trees.values() for node in tree.body if isinstance(node, ast.ClassDef))
    makers |= {one.name for one in classes if any(getattr(base, "id", "") == "UserError" for base in one.bases)}
    for place, tree in trees.items():
        for text, context in _texts(tree, makers):
            yield place, context, text


def _texts(tree, makers):
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(attr="tr"), [text, ast.Constant(context)]):
                yield from ((own, context) for own in _literals(text, tree))
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [text, *_]) if name in makers:
                yield from ((own, "") for own in _literals(text, tree))
            case ast.Call(ast.Attribute(attr="translate"), [ast.Constant(), text, *_]):
                yield from ((own, "") for own in _literals(text, tree))
            case ast.ClassDef(bases=[ast.Name(base)]) if base in makers:  # which hands its base a template
                calls = (one for one in ast.walk(node) if isinstance(one, ast.Call) and one.args)
                firsts = (call.args[0] for call in calls if getattr(call.func, "attr", "") == "__init__")
                yield from ((own, "") for first in firsts for own in _literals(first, tree))


def _literals(node, tree):
    """The texts that an expression can stand for, through conditions, tables and variables."""
    match node:
        case ast.Constant(str(text)):
            yield text
        case ast.IfExp(_, one, other):
            yield from (*_literals(one, tree), *_literals(other, tree))
        case ast.Tuple(parts) | ast.List(parts) | ast.Dict(_, parts) | ast.BoolOp(_, parts):
            yield from (text for part in parts for text in _literals(part, tree))
        case ast.Subscript(table):
            yield from _literals(table, tree)
        case ast.Name(name):
            for one in ast.walk(tree):
                match one:
                    case ast.Assign([target], value) | ast.For(target, value) | ast.comprehension(target, value):
                        is_bound = any(getattr(part, "id", "") == name for part in ast.walk(target))
                        if is_bound and node not in ast.walk(value):
                            yield from _literals(value, tree)


def in_tables():
    yield "indexes", "", [*GROUPS, *(text for one in INDEXES for text in (one.label, one.unit, one.explanation))]
    yield "Qt", "", ["&Look in:", "Files of &type:"]  # which its own catalogue lacks
    yield "beats", "", [label.name.lower() for label in Label]
    yield "devices", "", [device.label for device in DEVICES.values()]
    yield "formats", "", [form.name for form in FORMATS]
    yield "models", "", [classifier.label for classifier in CLASSIFIERS.values()]
    yield (
        "models",
        NameMessage.context,
        [name for one in CLASSIFIERS.values() if len(one.grid) > 1 for name in one.grid[0]],
    )
    yield "settings", "", [field.label for field in presets.FIELDS.values()]
    yield (
        "settings",
        NameMessage.context,
        [str(choice) for field in presets.FIELDS.values() for choice in field.choices],
    )
    yield "phases", NameMessage.context, [REST, FATIGUE, SELECTION, CHANGE, *OTHER_NAMES]
    for name in presets.BUILT_IN:
        yield f"presets/{name}", NameMessage.context, [name]
        yield f"presets/{name}", "", [presets.load_preset(name).description]
    for name in protocol.BUILT_IN:
        given = tomllib.loads((ROOT / "resources" / "protocols" / f"{name}.toml").read_text(encoding="utf-8"))
        visits = given.get("visits", [])
        steps = [step for visit in visits for step in visit["steps"]]
        phases = [step["phase"] for step in steps if "phase" in step]
        given_up = [given_up_label(phase) for phase in phases]
        yield f"protocols/{name}", NameMessage.context, [name, *(visit["name"] for visit in visits), *phases, *given_up]
        yield f"protocols/{name}", "", [given["description"], *(step.get("instruction", "") for step in steps)]
    for name, scale in built_in_scales().items():
        yield f"scales/{name}", "", [scale.title, scale.question, *scale.items, *scale.cues, *scale.scores]
        yield f"scales/{name}", NameMessage.context, scale.states


def wanted():
    """Each context and text, with the first place that has it."""
    found = [*((place, context, text) for place, context, texts in in_tables() for text in texts), *in_code()]
    places = {}
    for place, context, text in found:
        if text.strip():
            places.setdefault((context, text), place)
    return places


def renew():
    known, places = catalogue(Language.CHINESE), wanted()
    entries = [HEADER]
    for (context, text), place in places.items():
        lines = [f"#: {place}", *["#, python-brace-format"] * ("{" in text)]
        fields = {"msgctxt": context} if context else {}
        fields |= {"msgid": text, "msgstr": known.get((context, text), "")}
        lines += [f"{field} {json.dumps(value, ensure_ascii=False)}" for field, value in fields.items()]
        entries.append("\n".join(lines) + "\n")
    CATALOGUE.write_text("\n".join(entries), encoding="utf-8", newline="\n")
    for key in (key for key in known if key not in places):
        print(f"stale: {key[1]!r}, {known[key]!r}")
    for key in (missing := [key for key in places if key not in known]):
        print(f"missing: {places[key]}: {key[1]!r}")
    print(f"Texts: {len(places)}. Missing: {len(missing)}.")
    return len(missing)


if __name__ == "__main__":
    raise SystemExit(bool(renew()))
