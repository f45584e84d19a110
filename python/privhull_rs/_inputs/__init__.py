"""The user's arguments, tables and files, read so that no row changes another."""
