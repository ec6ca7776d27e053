"""Every tuned number that layout detection uses.

They were chosen by trial on publishers' files, so changing one can change how a new file is read.
Use them as `thresholds.NAME`. A share is a fraction of 1.
"""

# Sampling
WHOLE_ROWS = 100_000  # A longer sheet is streamed.
SAMPLE_ROWS = 20_000  # The columns of a streamed sheet are worked out from this many rows.
TEXTS_TESTED = 60  # A column's role is tested on this many of its commonest texts.
TEXTS_OF_DIMENSION = 500  # The first texts of a column that tells rows apart show what it is.
TEXTS_COMPARED_WITH_HEADINGS = 50  # Of each column, to see whether section headings add anything.

# Text
LONGEST_MARK = 24  # Characters in a mark for a missing figure, such as "not available".
LONGEST_PHRASE = 7  # Words in a unit, period or label inside a title.
WORDS_SEARCHED = 40  # A title is searched only this far.
LONGEST_PART_OF_YEAR = 30  # Characters in the name of a month, quarter or day.
EXPLANATION_WORDS = 3  # Brackets with so many words, before the unit, only explain a header.
SHORTEST_HEADING = 3  # Letters in a keyword that can mark a row as a header.

# Finding tables and headers
LOOK_AHEAD = 15  # Rows searched below a possible header for its figures.
MOST_TITLES = 30  # Rows above a header that count as its titles.
TITLE_LENGTH = 40  # A row's first cell with more characters is a title.
PERIOD_ROWS_BELOW = 5  # Rows searched below a period to see whether its column has more.
PERIOD_ROWS_ABOVE = 4  # The same, upwards.
FULL_ROW = 3  # Filled cells that make a row without numbers a data row.
YEAR_COLUMN_SHARE = 0.8  # Of cells that are years, above which a first column has no figures.
SPANNING_SHARE = 0.7  # Of a header row's cells that span columns, above which all of them do.
BARE_ROWS = 3  # Rows that show a table to have labels and one figure, and so to need no header.
MOST_JOINED = 5000  # With more different headers, joined ones are not taken apart.
FEW_FIGURES = 4  # An unread sheet with no more numbers is a cover sheet, and gets no warning.
TOPIC_LINES = 3  # The sheet's name and first titles, which say what a table is about.

# Roles of columns: the share of a column's cells above which it has the role
PERIOD_SHARE_IF_NAMED = 0.3  # Periods, months or quarters, under a header that says so.
PERIOD_SHARE = 0.7  # Periods, under any other header.
MONTH_SHARE = 0.6  # Months, quarters or days.
ROLE_SHARE = 0.5  # Years, units, measures or items.
LABEL_SHARE_IF_EXPECTED = 0.15  # Known labels, if the label is required or the header mentions it.
LABEL_SHARE = 0.6  # Known labels, otherwise.
HEADER_LABEL_SHARE = 0.5  # Known labels among the cells of a header row.
NAME_SHARE = 0.7  # Texts that look like names of places, in a column with no header.
UNWORDED_SHARE = 0.9  # Texts that name no measure, in a column of places or plants.
MANY_NAMES = 5  # So many different names in such a column are places, if nothing says otherwise.
PARTS_MAY_EXCEED = 1.02  # A total is read in place of its parts if they are at most this times it.
FULL_CUBE = 0.9  # Of all combinations with a column's texts, those that daily rows must have.
REPEATED_SHARE = 0.3  # Of rows that repeat an earlier key, from which a dimension is unread.
SERIAL_ROWS = 3  # Rows numbered 1, 2, 3 before their labels that make a column of row numbers.
YEARS_IN_A_ROW = 3  # Evenly spaced years that make a period column, whatever its header.

# Scores of rival columns, where a column of known labels scores 1
MENTION_IN_CELL = 0.5  # A cell that only contains a known label.
MENTION_IN_HEADER = 0.4  # A header that only contains a known label.
HEADING_RANK = 0.25  # Added for each rank of a header that names the label.

# Notes and warnings
NOTE_LENGTH = 50  # A sparse row's first cell with more characters is a note.
LEGEND_LENGTH = 4  # A text beside a mark explains that mark if it has more characters.
FOOTNOTE_ROWS = 8  # A table's last rows, which are searched for a note that gives the unit.
FOOTNOTE_LENGTH = 70  # Such a note has fewer characters.
MOST_STATUSES = 9  # An unread column with more texts is not searched for "closed" and the like.
RIVAL_COLUMNS = 2  # The best unread columns for a measure, which get a warning.

# Indentation and filling down
SPACES_PER_INDENT = 3  # One step of a spreadsheet's indentation counts as this many spaces.
GROUPED_SHARE = 0.7  # Of an optional label's texts, those that must have blanks below them.
LONE_GROUP_ROWS = 2  # A required label with only one group is filled down if that has more rows.

# Decimal marks and dates
DECIMAL_SAMPLE = 3000  # Figures tested in each block of a streamed sheet.
DECIMAL_TEXTS = 150  # Up to this many figures are tested one by one.
DECIMAL_ODDS = 4  # One mark must fit this many times as many figures as the other.
PERIODS_IN_A_ROW = 3  # First or last days of months that are needed to read them as months.
PERIODS_IN_A_ROW_OF_DATES = 6  # The same, in a column called "date".

# Totals found by arithmetic. Agreement is measured in digits: see `totals/sums.py`
DIGITS_FOR_ALL = 4.0  # For the total of all labels. Only the largest can be that, so chance is low.
DIGITS_FOR_RUN = 6.0  # For the total of neighbouring labels.
DIGITS_IF_NAMED = 0.3  # For a label that is worded as a total.
TOTAL_TOLERANCE = 0.005  # The share by which a total may differ from the sum of its parts.
MAY_DISAGREE = 0.2  # The share of a total's figures that may be wrong. Those are then held.
LEAST_TOTAL_OF_ALL = 0.7  # A label is tested as the total of all if it is this share of their sum.
LEAST_RUN = 0.5  # Neighbours are tested as parts if their sum is at least this share of the total,
LARGEST_RUN = 1.25  # and at most this.
FIGURES_WEIGHED = 40  # Of a total's figures, those whose digits are counted.
ROUNDING_SAMPLE = 2000  # Figures examined to find the digit that they are rounded to.
MOST_DECIMALS = 6  # Figures count as rounded to this many decimals at most.
SHORTEST_COUNTRY = 4  # Letters in a country's name that marks it as the total of its regions.
MOST_LABELS = 3000  # With more labels, only the total of all is looked for.
MOST_GROUPS = 20_000  # The search skips a parent if its labels times all parents reach this.
LARGEST_MATRIX = 4_000_000  # It also skips one with more labels times periods,
MOST_REPEATS = 12  # or with a label that occurs more often in one period.
TRANSACTION_ROWS = 1.5  # With more figures per series and period, a table lists transactions.

# Geographic levels that each cover the whole country
MOST_LEVELS = 8  # Texts in a column that may name the level.
LEVEL_TOLERANCE = 0.002  # The share by which the levels' sums may differ.
LEAST_LEVEL_SUM = 1000  # Smaller sums may agree by chance.

# Tables that repeat one another, and tables of several countries
REPEAT_TOLERANCE = 0.005  # The share by which a repeated figure may differ.
PERIODS_COMPARED = 6  # The latest periods of each item are compared.
COUNTRY_SHARE = 0.7  # Of places that must be countries. Georgia is also a US state.
