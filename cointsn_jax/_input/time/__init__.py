"""Dates in any spelling, their frequency, and the rule that rows are consecutive periods."""

from ._dates import (
    DATE_WORDS,
    HALF,
    ISO,
    MONTH,
    ORDERS,
    PARTS,
    QUARTER,
    STAMP,
    WEEK,
    YEAR,
    Dates,
    as_dates,
    as_text,
    fiscal_year,
    is_date,
    is_date_header,
    join_parts,
    names_time,
    parse_date,
    readings,
    unmarked,
)
from ._index import (
    PLAUSIBLE_YEARS,
    TimeError,
    check_index,
    dates_of,
    holds_dates,
    label_of,
    time_level,
)
from ._months import month_number, word_of
from ._spellings import excel_days, spelled_out, unix_times, with_format
from ._timeline import (
    DAY,
    FREQUENCIES,
    FREQUENCY_NAMES,
    INTRADAY,
    day_numbers,
    likeliest,
    mixed_row,
    month_numbers,
    spacing,
)
