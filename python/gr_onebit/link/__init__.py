"""What is sent, and what happens to it on the way to the ADCs."""
