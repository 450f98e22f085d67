"""The figures. Most draw one panel per result: before and after, or method by method."""
