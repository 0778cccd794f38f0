"""WFDB, the format of PhysioNet: a header beside its signal files and its annotations."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import parsing
from acquisition.importers import gaps
from acquisition.importers.beat_times import read_beat_times
from acquisition.importers.channels import choose_wave, unique_names, wave_kind_of
from acquisition.importers.limits import check_channels, check_samples
from acquisition.importers.source_file import PREVIEW_SAMPLES, SourceFile
from acquisition.importers.spool import CHUNK_SAMPLES
from acquisition.importers.text_file import decode_text
from acquisition.recording import LabelledBeats, Marker, ReadOptions, Recording
from acquisition.stream import Kind
from processing.messages import Message, UserError

ANNOTATORS = (".atr", ".qrs", ".ecg")  # the reviewed one first
COMPANIONS = (".dat", ".mat", ".xws", *ANNOTATORS)
COMPRESSED_FORMATS = ("508", "516", "524")
DIFFERENCES = "8"  # a format that can only be read from its start
BEATS, ECTOPIC = list("NLRBAaJSVrFejnE/fQ?"), list("AaJSVrFejnEQ")
REMARKS = ('"', "+")  # a comment, and a change of rhythm
ONSET, END = "(", ")"


def header_of(path: Path) -> Path | None:
    """The header of the record that the path names, by any of its files or with no suffix; otherwise None."""
    if not path.name:
        return None
    header = path.with_suffix(".hea") if path.suffix in COMPANIONS else path.with_name(path.name + ".hea")
    is_record_name = path.suffix in COMPANIONS or not path.exists()
    return header if is_record_name and header.is_file() else None


def recognises(source: SourceFile) -> bool:
    return source.path.suffix == ".hea"  # the library finds a header by this ending alone


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read one signal of a record, with its annotations. A record without signals gives its beats."""
    import wfdb

    name = str(source.path.absolute().with_suffix(""))  # absolute, so that wfdb never takes it for a web address
    with parsing("WFDB"):
        check_channels(wfdb.rdheader(name).n_sig)
        header = wfdb.rdheader(name, rd_segments=True)
    beats, markers, remarks = _annotations(source.path, name, header.fs)
    if header.n_sig:
        recording = _wave(source, name, header, options)
    elif beats is not None:
        time_s = np.unique(beats.time_s)
        recording = replace(read_beat_times(time_s, np.arange(time_s.size), "s"), remarks=())
    else:
        raise UserError("it holds no signal.")
    if recording.stream.kind == Kind.ECG:
        recording = replace(recording, beats=beats)
    all_remarks = (*recording.remarks, *remarks)
    return replace(recording, markers=tuple(markers), started_at=header.base_datetime, remarks=all_remarks)


def _wave(source: SourceFile, name: str, header: Any, options: ReadOptions) -> Recording:
    with parsing("WFDB"):
        is_segmented = hasattr(header, "segments")
        layout = next(filter(None, header.segments)) if is_segmented else header
        names = unique_names([label or f"signal {number}" for number, label in enumerate(layout.sig_name, 1)])
        rates_hz = [float(header.fs * count) for count in layout.samps_per_frame]
        choice = choose_wave(names, list(map(wave_kind_of, names, rates_hz)), options)
        channel = choice.position
        stream = choice.stream(rates_hz[channel], layout.units[channel])
        check_samples(header.sig_len or 0)
        if not is_segmented:  # segments have each their own scale, so they are read in their unit
            _check_signal_file(source.path, header, channel)
            gain = 1 / header.adc_gain[channel]
            stream = replace(stream, gain=gain, offset=-header.baseline[channel] * gain)
    chunks = _samples(source, name, header, channel, options)
    if not is_segmented and header.skew[channel]:
        chunks = _without_skew(chunks, header.skew[channel] * header.samps_per_frame[channel])
    samples, lost = gaps.fill(chunks)
    return choice.add_to(Recording(stream, samples, lost))


def _check_signal_file(path: Path, header: Any, channel: int) -> None:
    file = path.with_name(header.file_name[channel])
    if not file.is_file():
        raise UserError("its signal file {name} is missing. Put it in the same folder.", name=file.name)
    if header.fmt[channel] not in COMPRESSED_FORMATS and (header.sig_len or 0) > file.stat().st_size:
        raise UserError("its signal file {name} is cut short. Copy it again.", name=file.name)


def _samples(source: SourceFile, name: str, header: Any, channel: int, options: ReadOptions) -> Iterator[NDArray[Any]]:
    import wfdb

    is_segmented, length = hasattr(header, "segments"), header.sig_len or 0
    in_chunks = length > 0 and (is_segmented or header.fmt[channel] != DIFFERENCES)
    size = 4 * CHUNK_SAMPLES // max(header.n_sig, 4)
    end = min(length, PREVIEW_SAMPLES) if options.preview else length
    for start in range(0, end, size) if in_chunks else [0]:
        source.progress(start / max(length, 1))
        with parsing("WFDB"):
            stop = min(start + size, length) if in_chunks else None
            # The library fails on the counts of format 61, and on the skew of format 8, so both are done here.
            record = wfdb.rdrecord(name, start, stop, [channel], smooth_frames=False, ignore_skew=not is_segmented)
            values = record.e_p_signal[0]
            if not is_segmented:
                values = np.rint(values * header.adc_gain[channel] + header.baseline[channel])
        yield values


def _without_skew(chunks: Iterable[NDArray[Any]], skew: int) -> Iterator[NDArray[Any]]:
    """The samples of a signal that is stored `skew` samples late. As many are missing at its end."""
    dropped = 0
    for values in chunks:
        count = min(skew - dropped, values.size)
        dropped += count
        yield values[count:]
    yield from gaps.nan_chunks(dropped)


def _annotations(path: Path, name: str, fs_hz: float) -> tuple[LabelledBeats | None, list[Marker], list[Message]]:
    import wfdb

    markers: list[Marker] = []
    remarks: list[Message] = []
    for file in filter(Path.is_file, map(path.with_suffix, ANNOTATORS)):
        try:
            with parsing("WFDB"):
                notes = wfdb.rdann(name, file.suffix[1:])
                time_s, symbols = notes.sample / (notes.fs or fs_hz), np.array(notes.symbol, dtype=str)
        except UserError:
            remarks.append(Message("Its annotations in {name} are damaged, and were left out.", name=file.name))
            continue
        with_text = np.flatnonzero(np.isin(symbols, (*REMARKS, ONSET, END)))
        texts = (decode_text(notes.aux_note[k].encode("latin-1", "replace")) for k in with_text)
        markers += _markers(zip(time_s[with_text].tolist(), symbols[with_text], texts, strict=True))
        is_beat = np.isin(symbols, BEATS)
        if is_beat.sum() > 1:
            return LabelledBeats(time_s[is_beat], np.isin(symbols[is_beat], ECTOPIC)), markers, remarks
    return None, markers, remarks


def _markers(notes: Iterable[tuple[float, str, str]]) -> Iterator[Marker]:
    """Markers from comments and brackets. Brackets with a text enclose a time range; others, a wave of a beat."""
    begun_s: dict[str, list[float]] = defaultdict(list)
    for time_s, symbol, text in notes:
        if symbol in REMARKS:
            yield Marker(text, time_s)
        elif symbol == ONSET:
            begun_s[text].append(time_s)
        elif begun_s[text] and text not in ("", "p", "t", "N"):
            start_s = begun_s[text].pop(0)
            yield Marker(text, start_s, time_s - start_s)
