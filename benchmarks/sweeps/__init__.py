"""Playing agents on games: from options to jobs, and from jobs to runs."""
