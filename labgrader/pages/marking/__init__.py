"""The page on which written answers are marked and reviews are settled.

Read `desk.py` first: it holds the class and saves marks. `server.py` puts it on the
loopback address, and `templates/mark/` beside this folder is the page itself.
"""
