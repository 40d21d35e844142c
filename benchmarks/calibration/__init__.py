"""Monte Carlo checks of the alerts, intervals and tests: `python -m benchmarks.calibration`."""
