"""The choices that HRV figures depend on."""

from dataclasses import dataclass
from enum import StrEnum

FrequencyBand = tuple[float, float]


class Correction(StrEnum):
    """How ectopic, missed and extra beats are dealt with."""

    AUTO = "auto"
    LIPPONEN = "lipponen"
    THRESHOLD = "threshold"
    NONE = "none"


class Detrending(StrEnum):
    """How the slow trend of the intervals is removed."""

    NONE = "none"
    SMOOTHNESS_PRIORS = "smoothness-priors"


class Estimator(StrEnum):
    """How the spectrum is estimated."""

    WELCH = "welch"
    AUTOREGRESSIVE = "autoregressive"
    LOMB_SCARGLE = "lomb-scargle"


class SpectrumVariant(StrEnum):
    """Whose details the spectrum follows.

    Kubios resamples with a cubic spline and drops Welch's incomplete last segment. Ours loses less of either.
    """

    FIELDBEAT = "fieldbeat"
    KUBIOS = "kubios"


@dataclass(frozen=True)
class HrvSettings:
    """The settings of an HRV analysis. The defaults follow the Task Force (1996, doi:10.1161/01.CIR.93.5.1043)."""

    correction: Correction = Correction.AUTO
    correction_threshold_s: float = 0.25
    detrending: Detrending = Detrending.NONE
    detrending_lambda: float = 500.0
    spectrum: Estimator = Estimator.WELCH
    recipe: SpectrumVariant = SpectrumVariant.FIELDBEAT
    resample_hz: float = 4.0
    welch_window_s: float = 300.0
    ar_order: int = 16
    vlf_hz: FrequencyBand = (0.003, 0.04)
    lf_hz: FrequencyBand = (0.04, 0.15)
    hf_hz: FrequencyBand = (0.15, 0.4)
    segment_s: float = 300.0
    entropy_r_sd: float = 0.2
    dfa_short_beats: tuple[int, int] = (4, 12)
    dfa_long_beats: tuple[int, int] = (13, 64)
    enough_s: float = 300.0  # a window this long is enough for any index, so that a paper's short ones can be repeated
