"""For authors of methods: a package to start from, and the checks that every method owes."""

from normcore.testing.kit import check_plugin, parametrize_with_checks
from normcore.testing.template import new_plugin

__all__ = ["check_plugin", "new_plugin", "parametrize_with_checks"]
