"""The lengths of an hour, a day and a week, and where Unix time starts."""

import datetime as dt

HOUR_S = 3600
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
