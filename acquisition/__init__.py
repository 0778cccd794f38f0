"""The outside world turned into samples: devices, files and the simulator."""
