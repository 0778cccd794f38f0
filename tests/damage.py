"""Damaging a session at seeded places. `python -m tests.damage FILE…` prints what comes of 500 of them."""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.storage import store
from app.storage.salvage import salvage
from processing.messages import UserError


def flip(path, address, bit=0):
    content = bytearray(path.read_bytes())
    content[address] ^= 1 << bit
    path.write_bytes(content)


def flip_in(path, dataset, chunk=0):
    """Flip a bit in the middle of a chunk, and return the chunk's range of rows."""
    import h5py

    with h5py.File(path) as file:
        info, (rows,) = file[dataset].id.get_chunk_info(chunk), file[dataset].chunks
    flip(path, info.byte_offset + info.size // 2)
    return chunk * rows, (chunk + 1) * rows


def description(session):
    """What people have said of a session, which nothing can find again."""
    signals = {name: signal.stream for name, signal in session.signals.items()}
    original = replace(session.original, detection=None)
    return session.id, session.started_at, session.source, signals, original, session.log, session.remarks_by_stream


def everything(session):
    """All that any result is computed from."""
    found = session.original.detection
    arrays = [found.time_s, found.amplitude, found.confidence, found.quality.cause, found.quality.usable]
    arrays += [found.suggested_s, found.suggested_score, found.ectopic_s, session.rr_ms, session.rr_end_s]
    arrays += [samples[:] for samples in session.raw_by_stream.values()]
    for signal in session.signals.values():
        arrays += [signal.samples[:], signal.clock, np.array([gap[:2] for gap in signal.gaps])]
    return description(session), found.detector, session.gaps, [a if a is None else a.tobytes() for a in arrays]


def damaged_copies(content, flips, cuts, seed=0):
    random = np.random.default_rng(seed)
    for address in random.integers(len(content), size=flips):
        copy = bytearray(content)
        copy[address] ^= 1 << int(random.integers(8))
        yield "flip", int(address), copy
    for address in random.integers(len(content), size=cuts):
        yield "cut", int(address), content[:address]


def outcome(path, truth, values):
    """Whether opening it is `same`, `refused` or `silent`; the share of samples saved; whether its texts are."""
    try:
        if everything(store.load(path).session) == truth:
            return "same", 1.0, True
        return "silent", 1.0, False
    except UserError:
        found = salvage(path)
    if found is None or found.session.signal is None:
        return "refused", 0.0, False
    saved = found.session.signal[:]
    is_saved = ~np.isnan(saved)
    is_known = ~np.isnan(values)
    assert np.array_equal(saved[is_saved & is_known], values[is_saved & is_known])
    return "refused", (is_saved & is_known).sum() / is_known.sum(), description(found.session) == truth[0]


def outcomes(path, folder, flips, cuts):
    """The kind, the address and the `outcome` of each damage."""
    session, copy = store.load(path).session, folder / "damaged.h5"
    truth, values = everything(session), session.signal[:]
    for kind, address, content in damaged_copies(path.read_bytes(), flips, cuts):
        copy.write_bytes(content)
        yield kind, address, *outcome(copy, truth, values)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        counts = Counter()
        with tempfile.TemporaryDirectory() as scratch:
            for kind, _, opened, share, has_texts in outcomes(Path(name), Path(scratch), 250, 250):
                counts[f"{kind} {opened}"] += 1
                counts[f"{kind} half saved"] += int(share >= 0.5)
                counts[f"{kind} texts saved"] += has_texts
        print(name, dict(sorted(counts.items())))
