"""What the benchmarks share with the tests: cells, files, a server and the slow searches."""
