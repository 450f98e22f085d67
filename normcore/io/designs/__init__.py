"""Reading a design, and joining it to a table's runs."""
