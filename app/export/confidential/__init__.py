"""Keeps confidential figures out of whatever is handed on. `Contents` is the one way through it.

| Module | Decides |
|---|---|
| `marks` | what the user has marked, and what of a free text may be shown |
| `strands` | which figures follow from the same activity, and so are withheld together |
| `origins` | which activity comes from a confidential source |
| `covering` | which other figures are withheld, so that no sum gives a confidential one away |
| `protection` | the same for whole snapshots, alike in all that have been released |
| `withheld` | the public rows: C for each withheld figure, and aggregates that keep the totals |
| `regions` | the same for the tables that have every region's rows |
| `masking` | what is left of the analyses, which are made from the true figures |
"""
