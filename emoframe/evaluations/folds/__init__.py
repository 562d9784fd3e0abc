"""What is held out: the protocol of an evaluation, its splitters, and level training sets."""
