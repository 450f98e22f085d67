"""Roll-ups: from a protein's features to one value per sample."""
