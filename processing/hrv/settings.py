"""The choices that HRV figures depend on."""

from dataclasses import dataclass
from enum import StrEnum

Band = tuple[float, float]


class Correction(StrEnum):
    AUTO = "auto"
    THRESHOLD = "threshold"
    NONE = "none"


@dataclass(frozen=True)
class Settings:
    """The defaults follow the Task Force (1996, doi:10.1161/01.CIR.93.5.1043)."""

    correction: Correction = Correction.AUTO
    correction_threshold_s: float = 0.25
    vlf_hz: Band = (0.003, 0.04)
    lf_hz: Band = (0.04, 0.15)
    hf_hz: Band = (0.15, 0.4)
    resample_hz: float = 4.0
    welch_window_s: float = 300.0
    segment_s: float = 300.0
    entropy_r_sd: float = 0.2
