"""What is made from logs: reports, exports and replays."""
