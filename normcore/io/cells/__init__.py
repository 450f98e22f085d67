"""From bytes to a table of cells. Nothing here knows of proteomics."""
