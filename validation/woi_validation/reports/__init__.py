"""Tables and pictures of the studies: CSV, Markdown and self-contained HTML."""
