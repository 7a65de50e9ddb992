"""What happens to a signal on its way: channels, frequency offsets, noise and the ADCs."""
