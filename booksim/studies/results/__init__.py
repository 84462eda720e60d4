"""What a study found: its record, its statistics and their summary."""
