"""Files to scenarios. Every input error starts here."""
