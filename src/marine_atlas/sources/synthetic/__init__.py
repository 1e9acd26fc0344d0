"""A made-up sea with known answers, for the demo, tests and benchmarks."""
