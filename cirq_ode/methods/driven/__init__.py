"""The timed hop of a drive."""
