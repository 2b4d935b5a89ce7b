"""One job from start to end. Each module here is one command; the packages hold what the commands share."""
