"""Zones, counts, gravity flows and calibration."""
