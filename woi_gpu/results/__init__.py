"""What a solve or a walk returns."""
