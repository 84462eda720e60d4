"""What an airline can learn from its own records: histories, and the customers fitted to them."""
