"""Software reliability growth."""
