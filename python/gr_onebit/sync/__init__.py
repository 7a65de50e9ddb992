"""Finding frames in an untagged stream, and the users' frequency offsets."""
