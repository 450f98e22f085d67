"""The tables of proteomics programs: a module for each program, which opens by describing them."""
