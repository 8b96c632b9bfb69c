"""From files to a report.

For ci, test, scan and changes, `jobs` reads the files, `answers` fits each job and asks it the
command's `Question`, and `run` writes the results. `verdicts` writes those of the gate.
"""
