"""The field's standard methods, one module each, all coping with missing values."""
