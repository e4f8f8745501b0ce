"""From data and a question to claims, concerns and a report."""
