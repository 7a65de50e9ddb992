"""What the blocks share: the scheduler's rules, tags, and gathering frames."""
