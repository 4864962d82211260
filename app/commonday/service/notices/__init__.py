"""What leaves the service: mail to people, and webhooks to programs."""
