"""Measurements of the estimators, each returned as a table with a row for each run."""
