"""One motor with its reel: its parameters, its state estimate, its servo and its moves."""
