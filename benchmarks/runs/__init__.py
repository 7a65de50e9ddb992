"""Work that also runs on earlier commits, and so uses only the public names that those have."""
