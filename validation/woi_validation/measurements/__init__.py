"""Electrode measurements against exact answers, and against OpenMEEG."""
