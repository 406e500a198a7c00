"""From responses to a record: ratios, margins, risk and the verdict."""
