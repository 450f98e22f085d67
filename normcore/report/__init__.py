"""report.html: one self-contained page of findings and pictures."""

from normcore.report.pages import comparison_report, run_report

__all__ = ["comparison_report", "run_report"]
