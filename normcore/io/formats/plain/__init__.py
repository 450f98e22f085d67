"""Tables from no known program: working out, from headers and data, what each column is."""
