"""What affiliates send, read into one Submission value."""
