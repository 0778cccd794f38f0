"""From one session to its figures: the NN series, windows, verdicts, HRV and the pulse wave's curves."""
