"""The data model: experiments, their storage, and what the hooks return."""
