"""What the command line can use before pandas is loaded."""

from normcore.io.head_start import head_start

__all__ = ["head_start"]
