"""The turbo receiver, for flat fading and every OFDM grid. Its rounds are in lib/turbo."""
