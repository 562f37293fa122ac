"""warranty: returns and their cost, from a Nevada chart or from claims with usage."""
