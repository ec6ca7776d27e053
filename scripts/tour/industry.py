"""Made-up production of a small country that has one plant of each kind."""

YEARS = range(2015, 2025)
# Product, process, thousand tonnes in the first year, and growth a year.
PLANTS = (
    ("Clinker", "", 540, 0.022),
    ("Cement", "", 720, 0.027),
    ("Quicklime", "", 31, 0.012),
    ("Container glass", "", 24, 0.018),
    ("Ammonia", "Steam reforming", 58, 0.008),
    ("Urea", "", 62, 0.011),
    ("Nitric acid", "Medium pressure", 19, 0.006),
    ("Crude steel", "Electric arc furnace", 115, 0.025),
    ("Primary aluminium", "CWPB", 36, 0.004),
    ("Lubricants", "", 7.4, 0.014),
)


def files() -> dict[str, str]:
    lines = ["period,product,process,quantity,unit"]
    for at, year in enumerate(YEARS):
        for order, (product, process, first, growth) in enumerate(PLANTS):
            wobble = 1 + ((3 * at + order) % 5 - 2) / 100
            lines.append(f"{year},{product},{process},{first * (1 + growth) ** at * wobble:.1f},kt")
    return {"inbox/production/industry.csv": "\n".join(lines) + "\n"}
