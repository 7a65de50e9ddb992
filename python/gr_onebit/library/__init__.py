"""What NumPy users call: `Receiver`, and the single steps on plain arrays."""
