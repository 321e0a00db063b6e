"""US GAAP by cohort: the liability for future policy benefits, and the deferred profit."""
