"""`frozen`: level new runs onto a stored profile, each by itself."""

from normcore_frozen.method import Frozen

__all__ = ["Frozen"]
