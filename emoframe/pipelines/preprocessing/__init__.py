"""Steps that prepare epochs, or adapt to a person."""
