"""The evolutionary search: NSGA-II and NSGA-III, with an archive."""
