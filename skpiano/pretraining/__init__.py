"""The program that trains the shipped weights. See ``python -m skpiano.pretraining --help``."""
