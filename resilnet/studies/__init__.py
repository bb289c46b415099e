"""Questions that take several solves."""
