"""Heartbeats in an ECG: detection, signal quality and beat classes. `processing.detect` is the way in."""
