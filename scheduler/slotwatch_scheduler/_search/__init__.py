"""The search behind the algorithm `best`."""
