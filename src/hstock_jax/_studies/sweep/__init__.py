"""A sweep as a kind of study: its file, its answers and its page."""
