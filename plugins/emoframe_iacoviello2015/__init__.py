"""The iacoviello2015 plugin."""
