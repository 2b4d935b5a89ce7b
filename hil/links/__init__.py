"""Ports and buses. A link carries packets and knows nothing of what they mean."""
