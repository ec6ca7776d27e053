"""How complete an inventory is. Every view, page, report and release reads it from here.

| Module | Has |
|---|---|
| `expected` | the one table: what is expected, what is estimated, and why the rest is not |
| `series` | the emissions as arrays, in which a region is followed through the years |
| `absent`, `unsized` | the size of what is missing, from other years and else from other figures |
| `years` | what follows for a year: its coverage, whether it is complete, and its trend |
| `main_categories` | a figure or a notation key for each main category |
| `views` | the same in the warehouse |
"""
