"""From features in runs to the table that is analysed: a value per protein and sample."""
