"""The recipe of the shipped weights: ``python -m skpiano.pretraining --help``."""
