"""One file a command, named after it. `shared` holds what they have in common."""
