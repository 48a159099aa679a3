"""The side-by-side benchmark. Start it with benches/run."""
