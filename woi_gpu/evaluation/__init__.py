"""From charges to values and error bars at the user's points."""
