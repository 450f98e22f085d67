"""Reading and writing files. polars and pyarrow are used here and nowhere else."""
