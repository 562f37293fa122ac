"""Units that fail once."""
