"""From a report to the screen, a pipe or a file."""
