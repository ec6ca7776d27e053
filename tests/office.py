"""A made-up statistics office: what is true, and the files in which it says so.

It knows nothing of Stocktake's rules. Each method is one night's change, and writes what the office
would send.
"""

import itertools
import sqlite3
from collections import Counter
from contextlib import closing
from datetime import date, timedelta

SETTINGS = """
    [sources.shop]
    feed = "fuel_sales"
    rows = "transactions"

    [sources.depot]
    feed = "fuel_sales"
    rows = "transactions"
    database = "depot.sqlite"
    query = "select period, 'kerosene' as product, 'residential' as channel, quantity, 'L' as unit from sales order by 1, 4"
"""  # noqa: E501
NAMES = [
    "São Brás",
    "Côte-Nord",
    "St. Émile",
    "Peña Alta",
    "Über-Ems",
    "L'Île",
    "Åsele",
    "Três Rios",
]
MORE_NAMES = [f"{a}é{b}" for a in ("Bel", "Cor", "Dun", "Fal") for b in ("mar", "ton", "vik")]
PLAIN = str.maketrans("ãáôÉñÜÎÅêé-", "aaoEnUIAee ", ".'")


class Office:
    def __init__(self, country, chance):
        self.country, self.chance = country, chance
        self._numbers = itertools.count(1)
        self._unused = [*MORE_NAMES, *NAMES]
        self.names = {place: [self._unused.pop()] for place in range(3)}  # The current one is last.
        self.herds = {}  # Head by year, species and place.
        self.tables = {}  # The years of each file of herds, the latest sent last.
        self._in_one_file = set()  # The years that no second file has had.
        self.sent = []  # The text and figures of each table that was sent.
        self.months = {}  # The sales in each of the shop's files, as [day, product, litres].
        self.depot = []
        self._was_equal = False
        self._today = date(2022, 11, 1)
        self.count_a_year()
        self.close_a_month()
        self.depot = [self._sale(date(2022, 12, day)) for day in (20, 24, 28)]
        self._write_depot()

    def sums(self):
        sums = Counter()
        for (year, _, _), head in self.herds.items():
            sums["livestock", year] += head
        for source, sales in (
            ("shop", itertools.chain(*self.months.values())),
            ("depot", self.depot),
        ):
            for day, _, litres in sales:
                sums[source, day.year] += litres
        return sums

    def names_of(self, name):
        [names] = (n for n in self.names.values() if name.translate(PLAIN) in self._plain(n))
        return self._plain(names)

    def count_a_year(self):
        year = max((key[0] for key in self.herds), default=2009) + 1
        for species, place in itertools.product(("sheep", "goats"), self.names):
            self.herds[year, species, place] = self._head()
        self._in_one_file.add(year)
        if self.tables and self.chance.random() < 0.4:
            file = self.chance.choice(list(self.tables))
            self._send(file, [*self.tables[file], year])
        else:
            self._send(
                self._new_name(), range(max(2010, year - self.chance.randint(0, 2)), year + 1)
            )

    def revise_a_herd(self):
        key = self.chance.choice(sorted(self.herds))
        self.herds[key] += self.chance.choice([-1, 1]) * self.chance.randint(1, 5000)
        if self.chance.random() < 0.3:
            self._in_one_file.discard(key[0])
            self.country.deliver(f"livestock/{self._new_name()}", self._text([key]))
        else:
            self._resend(key[0], anew=self.chance.random() < 0.5)

    def rename_a_region(self):
        if self._unused:
            self.names[self.chance.choice(list(self.names))].append(self._unused.pop())
        self._resend(self.chance.choice(sorted(self.herds))[0], anew=self.chance.random() < 0.6)

    def rename_all_regions(self):
        """Send a table under new names, perhaps recounted."""
        year = self.chance.choice(sorted(self.herds))[0]
        places = Counter(key[1] for key in self.herds if key[0] == year)
        # Two new names with other amounts could as well be two further regions.
        if len(self._unused) < len(self.names) or max(places.values()) < 3:
            return
        for names in self.names.values():
            names.append(self._unused.pop())
        if self.chance.random() < 0.5:
            self.herds |= {key: self._head() for key in self.herds if key[0] == year}
        self._resend(year, anew=True)

    def correct_a_year(self):
        """The last count was of the year after."""
        year = max(self.herds)[0]
        [file, *others] = (name for name, years in self.tables.items() if year in years)
        if not others and year in self._in_one_file:
            self.herds = {(y + (y == year), *k): head for (y, *k), head in self.herds.items()}
            self._in_one_file.add(year + 1)
            self._send(file, [each + (each == year) for each in self.tables[file]])

    def respell_a_region(self):
        names = self.chance.choice(list(self.names.values()))
        names[-1] = names[-1].translate(PLAIN)
        self._resend(self.chance.choice(sorted(self.herds))[0], anew=self.chance.random() < 0.6)

    def delete_a_herd(self):
        key = self.chance.choice(sorted(self.herds))
        if sum(other[0] == key[0] for other in self.herds) > 4:
            del self.herds[key]
            self._resend(key[0], anew=self.chance.random() < 0.5)

    def leave_a_cell_empty(self):
        key = self.chance.choice(sorted(self.herds))
        self._resend(key[0], anew=self.chance.random() < 0.5, empty=key)

    def return_to_a_version(self):
        text, herds = self.chance.choice(self.sent)
        inbox = self.country.path / "inbox/livestock"
        if herds.keys() <= self.herds.keys() and inbox.is_dir():
            self.herds |= herds
            self._in_one_file -= {key[0] for key in herds}
            self.country.deliver(f"livestock/{self._new_name()}", text)

    def rename_a_file(self):
        source, files = self.chance.choice([("livestock", self.tables), ("shop", self.months)])
        old, new = self.chance.choice(list(files)), self._new_name()
        inbox = self.country.path / "inbox" / source
        if (inbox / old).exists():
            (inbox / old).rename(inbox / new)
            renamed = {new if name == old else name: each for name, each in files.items()}
            files.clear()
            files.update(renamed)

    def tidy_the_inbox(self):
        files = sorted((self.country.path / "inbox").glob("*/*"))
        if files:
            self.chance.choice(files).unlink()

    def close_a_month(self):
        """Send a month's sales, perhaps with a late booking for a day of the month before."""
        days = sorted(self.chance.sample(range(28), 4))
        sales = [self._sale(self._today + timedelta(day)) for day in (*days, days[-1])]
        # Two equal bookings in a row would be files that overlap by a day.
        is_equal = not self._was_equal and self.chance.random() < 0.4
        self._was_equal = False
        if self.months and self.chance.random() < 0.6:
            day, product, litres = max(max(self.months.values(), key=max))
            sales.append([day, product, litres if is_equal else self._litres()])
            self._was_equal = is_equal
        self._today = (self._today + timedelta(31)).replace(day=1)
        self.months[file := self._new_name()] = sales
        self._write_month(file)

    def change_a_sale(self, change=None, anew=None):
        file = self.chance.choice(list(self.months))
        sales = self.months[file]
        month = max(sales)[0].replace(day=1)
        self._change(sales, [s for s in sales if s[0] >= month], month, 28, change)
        if anew or self.chance.random() < 0.3:
            del self.months[file]
            self.months[file := self._new_name()] = sales
        self._write_month(file)

    def redate_a_sale(self):
        self.change_a_sale("redate", anew=True)

    def change_the_database(self):
        last = max(self.depot)[0]
        self._change(self.depot, self.depot, last - timedelta(10), 20)
        self._write_depot()

    def _change(self, sales, among, first, days, change=None):
        sale, day = self.chance.choice(among), first + timedelta(self.chance.randrange(days))
        match change or self.chance.choice(["add", "amount", "redate", "delete"]):
            case "delete" if len(among) > 2:
                sales.remove(sale)
            case "amount":
                sale[2] = self._litres()
            case "redate":
                sale[0] = day
            case _:
                sales.append(self._sale(day))

    def _sale(self, day):
        return [day, self.chance.choice(["diesel", "petrol"]), self._litres()]

    def _head(self):
        return self.chance.randint(100_000, 900_000)

    def _litres(self):
        return self.chance.randint(1000, 90_000)

    def _new_name(self):
        return f"{next(self._numbers):03}.csv"

    def _plain(self, names):
        return [name.translate(PLAIN) for name in names]

    def _resend(self, year, anew, empty=None):
        file = [name for name, years in self.tables.items() if year in years][-1]
        self._send(self._new_name() if anew else file, self.tables[file], empty)

    def _send(self, file, years, empty=None):
        self.tables.pop(file, None)
        self._in_one_file -= {year for each in self.tables.values() for year in each} & set(years)
        self.tables[file] = list(years)
        keys = [key for key in sorted(self.herds) if key[0] in years]
        text = self._text(keys, empty)
        self.sent.append((text, {key: self.herds[key] for key in keys if key != empty}))
        self.country.deliver(f"livestock/{file}", text)

    def _text(self, keys, empty=None):
        rows = ((*k[:2], self.names[k[2]][-1], "" if k == empty else self.herds[k]) for k in keys)
        return "period,species,region,head\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)

    def _write_month(self, file):
        rows = "".join(
            f"{d},{product},mining,{n},L\n" for d, product, n in sorted(self.months[file])
        )
        self.country.deliver(f"shop/{file}", "period,product,channel,quantity,unit\n" + rows)

    def _write_depot(self):
        with closing(sqlite3.connect(self.country.path / "depot.sqlite")) as db, db:
            db.executescript("DROP TABLE IF EXISTS sales; CREATE TABLE sales (period, quantity)")
            rows = [(str(day), litres) for day, _, litres in self.depot]
            db.executemany("INSERT INTO sales VALUES (?, ?)", rows)
