"""Layouts, file types and the output folder."""
