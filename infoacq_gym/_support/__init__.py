"""What knows nothing of games: errors, types, compiling, streams and files."""
