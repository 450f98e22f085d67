"""Methods that correct each feature for its batch."""
