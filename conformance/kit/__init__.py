"""Sends the same requests to a real bucket and to a temporary localcos, and reports how the responses differ.

`cli` reads the command line, `plan` tells the user what will be sent, and `run` then calls the other modules:

1. `survey` checks the keys and reads the real bucket's settings.
2. `local` starts localcos, and `mirror` gives its bucket those settings.
3. `runner` sends the requests in `cases` to both sides, through `client` and `signing`.
4. `compare` finds the differences, `masking` removes private text from them, and `report` prints them.
5. `cleanup` removes everything that the run has made in the real bucket.

The kit needs only Python 3.9 and its standard library.
"""
