"""The panels of the explorer. Each shows the session, and keeps no result of its own."""
