"""Files as other programs write them, of a simulated ECG or a few intervals, with what each should be read as."""

import io
import json
import struct
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from tests.support import as_counts, simulated

FS_HZ = 250
MILLIVOLTS = np.round(simulated(4)[0], 3)
COUNTS = as_counts(MILLIVOLTS)
RR_MS = [812, 798, 1002, 845, 790, 801, 766, 823, 871, 808, 779, 835]
START = datetime(2024, 5, 22, 19, 37, 42)
EPOCH_S = START.replace(tzinfo=UTC).timestamp()


class Sample(NamedTuple):
    content: object
    kind: str
    fs_hz: float | None
    values: object
    unit: str = ""
    options: dict = {}
    delimiter: str = ","


def table(header, rows, delimiter=","):
    return header + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def stamp(seconds, separator="T"):
    return (START + timedelta(seconds=float(seconds))).isoformat(separator, "milliseconds")


def opensignals(counts=COUNTS, numbers=None):
    device = {
        "sensor": ["EDA", "ECGBIT"],
        "column": ["nSeq", "I1", "O1", "A1", "A2"],
        "label": ["A1", "A2"],
        "sampling rate": FS_HZ,
        "date": "2024-5-22",
        "time": "19:37:42.0",
    }
    header = f"# OpenSignals Text File Format\n# {json.dumps({'00:01': device})}\n# EndOfHeader\n"
    numbers = range(len(counts)) if numbers is None else numbers
    return table(header, ((k % 16, 0, 0, 7, v, "") for k, v in zip(numbers, counts, strict=True)), "\t")


def labchart_block(values, start_s=0.0, comments=None):
    days = (START - datetime(1899, 12, 30)).total_seconds() / 86400 + start_s / 86400
    header = (
        f"Interval=\t0.004 s\nExcelDateTime=\t{days:.16e}\t22/05/2024 19:37:42.0\nTimeFormat=\tStartOfBlock\n"
        "DateFormat=\t\nChannelTitle=\tFlow\tECG\nRange=\t10.000 V\t2.000 mV\n"
    )
    rows = ([f"{k / FS_HZ:g}", 0.5, v, *filter(None, [(comments or {}).get(k)])] for k, v in enumerate(values))
    return table(header, rows, "\t")


def apple(header, values):
    return table(header + "\n", ([value] for value in values))


ROWS = list(enumerate(MILLIVOLTS))
ENDS_S = np.cumsum(RR_MS) / 1000
EXG = {"channel": "EXG Channel 1", "kind": "ecg"}
TEXTS = {
    "table": Sample(
        table("time_s,ECG (mV)\n", ((f"{k / FS_HZ:.3f}", v) for k, v in ROWS)), "ecg", 250, MILLIVOLTS, "mV"
    ),
    "stated rate": Sample(table("Sampling rate: 250 Hz\nECG\n", ([v] for v in MILLIVOLTS)), "ecg", 250, MILLIVOLTS),
    "list in ms": Sample(table("", ([rr] for rr in RR_MS)), "rr", None, RR_MS, "ms"),
    "list in s": Sample(table("", ([rr / 1000] for rr in RR_MS)), "rr", None, RR_MS, "ms"),
    "beat times": Sample(table("time_s\n", ([f"{2 + s:.3f}"] for s in [0, *ENDS_S])), "rr", None, RR_MS, "ms"),
    "HRV Logger": Sample(
        table(
            "timestamp, rr, since_start \n\n",
            ((int(1000 * (EPOCH_S + int(s))), rr, int(1000 * s)) for s, rr in zip(ENDS_S, RR_MS, strict=True)),
        ),
        "rr",
        None,
        RR_MS,
        "ms",
    ),
    "OpenSignals": Sample(opensignals(), "ecg", 250, COUNTS, delimiter="\t"),
    "OpenBCI": Sample(
        table(
            "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
            "Sample Index,EXG Channel 0,EXG Channel 1,Other,Other,Timestamp (Formatted)\n",
            ((k % 256, 0.5, v, 0.5, 0.5, stamp(k // 120 * 0.48, " ")) for k, v in ROWS),
        ),
        "ecg",
        250,
        MILLIVOLTS,
        "µV",
        EXG,
    ),
    "OpenBCI 4": Sample(
        table(
            "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n",
            ((k % 256, 0.5, v, 0.5, stamp(k / FS_HZ)[11:]) for k, v in ROWS),
        ),
        "ecg",
        250,
        MILLIVOLTS,
        "µV",
        EXG,
    ),
    "Polar ECG": Sample(
        table(
            "Phone timestamp;sensor timestamp [ns];ecg [uV]\n",
            ((stamp(k / 125), 599616482245742868 + 8_000_000 * k, v) for k, v in enumerate(COUNTS)),
            ";",
        ),
        "ecg",
        125,
        COUNTS,
        "µV",
        delimiter=";",
    ),
    "Polar PPG": Sample(
        table(
            "Phone timestamp;sensor timestamp [ns];channel 0;ambient\n",
            ((stamp(k / 50), 20_000_000 * k, v, 3, "") for k, v in enumerate(COUNTS)),
            ";",
        ),
        "ppg",
        50,
        COUNTS,
        delimiter=";",
    ),
    "Polar PPI": Sample(
        table(
            "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];hr [bpm]\n",
            ((stamp(s), rr, 10, 70) for s, rr in zip(ENDS_S, RR_MS, strict=True)),
            ";",
        ),
        "rr",
        None,
        RR_MS,
        "ms",
        delimiter=";",
    ),
    "Polar HRM": Sample(
        table(
            "[Params]\nDate=20240522\nStartTime=19:37:42.0\nInterval=238\n\n"
            "[IntTimes]\n00:00:03.5\t99\t17\n0\t0\t0\n\n[HRZones]\n180\n\n[HRData]\n",
            ([rr] for rr in RR_MS),
        ),
        "rr",
        None,
        RR_MS,
        "ms",
        delimiter="\t",
    ),
    "Apple Watch": Sample(
        apple(
            "Name,Ann\nRecorded Date,2024-05-22 19:37:42 +0000\nDevice,Watch6\n"
            "Sample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n",
            MILLIVOLTS,
        ),
        "ecg",
        512,
        MILLIVOLTS,
        "µV",
    ),
    "Shimmer": Sample(
        table(
            '"sep=\t"\nECG_Timestamp_Unix_CAL\tECG_Accel_X_CAL\tECG_ECG_EMG_Status1_CAL\tECG_ECG_LL-RA_24BIT_CAL\t\nms\tm/(s^2)\tno_units\tmV\t\n',
            ((f"{1000 * EPOCH_S + 4 * k:.1f}", 9.8, 128, v, "") for k, v in ROWS),
            "\t",
        ),
        "ecg",
        250,
        MILLIVOLTS,
        "mV",
        delimiter="\t",
    ),
    "ShimmerCapture": Sample(
        table(
            "Shimmer\tShimmer\tShimmer\tShimmer\nTimestamp\tTimestamp\tECG LL-RA\tECG LL-RA\n"
            "RAW\tCAL\tRAW\tCAL\nno units\tmSecs\tno units\tmVolts\n",
            ((131 * k, 4 * k, 9, v) for k, v in ROWS),
            "\t",
        ),
        "ecg",
        250,
        MILLIVOLTS,
        "mV",
        delimiter="\t",
    ),
    "LabChart": Sample(
        labchart_block(MILLIVOLTS, comments={0: "#* begin", 500: "#2 stand up"}),
        "ecg",
        250,
        MILLIVOLTS,
        "mV",
        delimiter="\t",
    ),
    "AcqKnowledge": Sample(
        table(
            "a.acq\nRecording on: 2024-05-22 19:37:42.000\n4 msec/sample\n2 channels\nSwitch\n\nECG100C\nmV\n"
            "min\tCH1\tCH2\t\n\t1000\t1000\t\n",
            ((f"{k / FS_HZ / 60:g}", 0, v, "") for k, v in ROWS),
            "\t",
        ),
        "ecg",
        250,
        MILLIVOLTS,
        "mV",
        delimiter="\t",
    ),
    "Empatica BVP": Sample(table(f"{EPOCH_S:.6f}\n64.000000\n", ([v] for v in MILLIVOLTS)), "ppg", 64, MILLIVOLTS),
    "Empatica IBI": Sample(
        table(f"{EPOCH_S:.6f}, IBI\n", ((f"{5 + s:.6f}", rr / 1000) for s, rr in zip(ENDS_S, RR_MS, strict=True))),
        "rr",
        None,
        RR_MS,
        "ms",
    ),
    "serial monitor": Sample(
        table(
            f"{stamp(0)[11:]} -> Sensor ready!\n",
            ([f"{stamp(k / FS_HZ)[11:]} -> ECG:{v}", "BPM:70"] for k, v in enumerate(COUNTS)),
        ),
        "ecg",
        250,
        COUNTS,
    ),
}


def edf(annotations=(), bdf=False, status=None):
    import edfio

    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(MILLIVOLTS[::250], 1, label="Pulse"),
        signal(MILLIVOLTS, FS_HZ, label="EKG", physical_dimension="mV"),
    ]
    if status is not None:
        signals.append(signal(status, FS_HZ, label="Status", physical_range=(-(2**23), 2**23 - 1)))
    notes = [edfio.EdfAnnotation(*note) for note in annotations]
    return file(
        signals, recording=edfio.Recording(startdate=START.date()), starttime=START.time(), annotations=notes
    ).to_bytes()


def matlab(variables, **options):
    import scipy.io

    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def matlab_73(variables):
    import h5py

    with h5py.File(content := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + content.getvalue()[128:]


def opensignals_hdf5():
    import h5py

    with h5py.File(content := io.BytesIO(), "w") as file:
        device = file.create_group("00:01")
        device.attrs.update({"sampling rate": FS_HZ, "date": "2024-5-22", "time": "19:37:42.0"})
        for number, (sensor, values) in enumerate((("EMG", COUNTS // 2), ("ECG", COUNTS)), 1):
            device.create_dataset(f"raw/channel_{number}", data=values[:, None]).attrs.update(
                label=f"CH{number}", sensor=sensor
            )
    return content.getvalue()


def workbook(*sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xdf(*streams):
    """Each stream is its name, type, rate, stamps and values."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, fs_hz, stamps, values) in enumerate(streams, 1):
        are_texts, key = isinstance(values[0], str), struct.pack("<I", number)
        fields = {"name": name, "type": kind, "channel_count": 1, "nominal_srate": fs_hz}
        fields["channel_format"] = "string" if are_texts else "double64"
        content += chunk(2, key + f"<info>{''.join(f'<{k}>{v}</{k}>' for k, v in fields.items())}</info>".encode())
        packed = [bytes([1, len(v)]) + v.encode() if are_texts else struct.pack("<d", v) for v in values]
        samples = [struct.pack("<Bd", 8, at) + value for at, value in zip(stamps, packed, strict=True)]
        for start in range(0, len(samples), 100):
            some = samples[start : start + 100]
            content += chunk(3, key + struct.pack("<BI", 4, len(some)) + b"".join(some))
        content += chunk(4, key + struct.pack("<dd", stamps[0], 0))
    return content


def fit(rr_ms):
    return fit_of(("hrv", rr_ms[start : start + 3]) for start in range(0, len(rr_ms), 3))


def fit_of(messages):
    """Each is ("hrv", intervals), ("record", s), ("timer", s, is_start) or ("lap", end_s, start_s)."""
    from fitdecode.utils import compute_crc

    stamp_field, zero = (253, 4, 0x86), 1_000_000_000
    kinds = {  # the number of the message, its fields, and their values
        "hrv": (78, [(0, 10, 0x84)], lambda rr_ms: struct.pack("<5H", *[*map(int, rr_ms), *[0xFFFF] * 5][:5])),
        "record": (20, [stamp_field], lambda s: struct.pack("<I", zero + s)),
        "timer": (
            21,
            [stamp_field, (0, 1, 0), (1, 1, 0)],
            lambda s, on: struct.pack("<IBB", zero + s, 0, 4 * (not on)),
        ),
        "lap": (19, [stamp_field, (2, 4, 0x86)], lambda end, start: struct.pack("<II", zero + end, zero + start)),
    }
    body = b""
    for local, (number, fields, _) in enumerate(kinds.values()):
        body += struct.pack("<BBBHB", 0x40 + local, 0, 0, number, len(fields)) + b"".join(map(bytes, fields))
    for name, *values in messages:
        body += bytes([list(kinds).index(name)]) + kinds[name][2](*values)
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


TIMES_S = np.arange(MILLIVOLTS.size) / FS_HZ
LABCHART_VARIABLES = {
    "data": np.r_[np.zeros(40), MILLIVOLTS],
    "datastart": [[1], [41]],
    "dataend": [[40], [1040]],
    "samplerate": [[10], [250]],
    "titles": ["Flow", "ECG "],
    "tickrate": 250,
    "com": [[-1, 1, 500, 1, 1]],
    "comtext": ["stand up"],
}
BIOPAC_VARIABLES = {
    "data": np.c_[TIMES_S % 1, MILLIVOLTS],
    "labels": ["RSP", "ECG"],
    "units": ["V ", "mV"],
    "isi": 4,
    "isi_units": "ms",
}
ECG = ("ecg", 250, MILLIVOLTS)
BINARIES = {
    "EDF": Sample(edf([(1, 2, "rest")]), *ECG, "mV"),
    "BDF": Sample(edf([(1, 2, "rest")], bdf=True), *ECG, "mV"),
    "MATLAB 4": Sample(matlab({"ecg": MILLIVOLTS, "Fs": 250.0}, format="4"), *ECG),
    "MATLAB struct": Sample(
        matlab({"s": {"ekg": MILLIVOLTS, "samplingRate": 250, "name": "x"}}, do_compression=True), *ECG
    ),
    "MATLAB with times": Sample(matlab({"m": np.c_[TIMES_S, MILLIVOLTS]}), *ECG),
    "MATLAB intervals": Sample(matlab({"RR": np.divide(RR_MS, 1000)}), "rr", None, RR_MS, "ms"),
    "MATLAB of BIOPAC": Sample(matlab(BIOPAC_VARIABLES), *ECG, "mV"),
    "MATLAB of LabChart": Sample(matlab(LABCHART_VARIABLES), *ECG),
    "MATLAB 7.3": Sample(matlab_73({"ecg": MILLIVOLTS, "fs": 250.0}), *ECG),
    "OpenSignals HDF5": Sample(opensignals_hdf5(), "ecg", 250, COUNTS),
    "Excel": Sample(
        workbook(
            [["Notes"], ["Subject", 3]], [["测量"], [], ["时间", "心电 (mV)"], *zip(TIMES_S, MILLIVOLTS, strict=True)]
        ),
        *ECG,
        "mV",
    ),
    "Excel with dates": Sample(
        workbook(
            [["when", "ECG"], *((START + timedelta(seconds=s), v) for s, v in zip(TIMES_S, MILLIVOLTS, strict=True))]
        ),
        *ECG,
    ),
    "XDF": Sample(xdf(("amp", "ECG", 250, 100 + TIMES_S, MILLIVOLTS), ("keys", "Markers", 0, [102.0], ["go"])), *ECG),
    "XDF intervals": Sample(xdf(("strap", "RR", 0, 5000 + ENDS_S, RR_MS)), "rr", None, RR_MS, "ms"),
    "FIT": Sample(fit(RR_MS), "rr", None, RR_MS, "ms"),
}
