"""What is sent: the frame, its constellation and its pilots."""
