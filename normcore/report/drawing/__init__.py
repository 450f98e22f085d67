"""Drawing as SVG text: quick to make, and every mark can carry its run's name."""
