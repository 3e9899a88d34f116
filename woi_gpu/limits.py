"""Sizes past which a job is refused before anything is allocated."""

MAX_DIMENSION = 16
MAX_FACES = 20_000_000  # over all surfaces
MAX_REGIONS = 100_000
MAX_EXPRESSION_LENGTH = 10_000  # characters
MAX_TREE_CHARGES = 1_000_000  # in one naive tree
MAX_STEPS = 1_000
