"""What the lives of parts mean for a plant and its store."""
