"""One module for each subcommand of ``woi-validate``."""
