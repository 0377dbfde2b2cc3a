"""Runs the user's own solver in a child process, and keeps every call."""
