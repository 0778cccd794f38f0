"""The numerics: arrays in, numbers out. The names in `__all__` are public; everything below them may change.

Modules here say `import scipy` and `scipy.signal.x`, which loads the submodule at first use and keeps start-up quick.
"""

from processing.detect import detect_beats
from processing.hrv import hrv_indexes

__all__ = ["detect_beats", "hrv_indexes"]
