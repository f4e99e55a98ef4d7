"""Archives and results in words, for the terminal and for the HTML report.

page       the report, which fills in page.html
findings   the sentences that open it
contents   what an archive holds, and what to beware of
results    optima, power laws and comparisons as tables, with notes
"""
