"""Steps from epochs to features."""
