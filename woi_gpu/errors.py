"""What the library raises and warns with."""


class ProblemError(ValueError):
    """Input that cannot be solved. The message names the cause and the remedy."""


class AccuracyWarning(UserWarning):
    """A result was returned, but some of it is missing or less accurate than it looks."""
