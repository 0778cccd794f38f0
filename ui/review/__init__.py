"""The Review page, where the beats and phases of one session are corrected and its HRV is shown."""
