"""Self-contained HTML pages about a solve and about a benchmark."""
