"""Arrays, statuses and limits, on which everything else builds."""
