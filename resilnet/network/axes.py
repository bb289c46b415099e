"""Names for the axes that the network's arrays are most often reduced over."""

ALL_TIMES = (0, 1)
"""Every scenario and period, of an array [S, T, ...]."""
BY_ENTRY = (0, 1, 3)
"""Leaves one value for each entry of a table [S, T, K, C], or for each lane of [S, T, L, I]."""
