"""From files to a report, for ci, test, scan and changes.

`inputs` reads the files into a list of `Job`s. `answers` fits each job and asks it the command's
`Question`. `outputs` writes the results. `run` holds the order of those steps.
"""
