"""What several tests use. The `textbook` modules are plain second implementations."""
