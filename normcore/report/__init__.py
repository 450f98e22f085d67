"""report.html: one self-contained page of findings and pictures."""
