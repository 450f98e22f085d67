"""`retention-time`: remove each run's smooth bias along the gradient."""

from normcore_retention.method import RetentionTime

__all__ = ["RetentionTime"]
