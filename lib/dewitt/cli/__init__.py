"""Arguments and terminal output. No arithmetic lives here."""
