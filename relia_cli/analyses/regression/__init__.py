"""What shortens life."""
