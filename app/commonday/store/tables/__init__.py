"""What is kept beside the log: keys, people, jobs, mail and webhooks."""
