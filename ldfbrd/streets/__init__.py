"""Where a bus may drive and turn: its rules, the turn graph, and the paths over it."""
