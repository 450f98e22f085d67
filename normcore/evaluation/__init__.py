"""Judging normalizations: measures, comparisons, and naming the method behind a table."""
