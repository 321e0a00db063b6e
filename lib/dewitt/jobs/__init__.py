"""What each job does with a batch of records, and with the totals. A job knows nothing of engines."""
