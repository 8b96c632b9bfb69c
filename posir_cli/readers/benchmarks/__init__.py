"""The history of a suite of benchmarks: from a table, or from the files of a benchmark tool."""
