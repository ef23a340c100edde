"""Accuracy, speed and memory. Run each as ``python -m benchmarks.NAME``; see doc/benchmarks.md."""
