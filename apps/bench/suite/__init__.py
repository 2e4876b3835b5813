"""The benchmarks behind docs/performance.md. `./run bench` runs them."""
