"""Where records come from: an extract's files, a published result, or the sample."""
