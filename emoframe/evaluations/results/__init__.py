"""What a run leaves: its tables, its summary of verdicts, and the record of how it was made."""
