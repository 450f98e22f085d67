"""Declaring and recognizing formats, and building an experiment from a table."""
