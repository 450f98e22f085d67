"""The Python twin of each command: reading, the engine and writing put together."""
