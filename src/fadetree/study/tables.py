"""Tables on disk."""

import pandas as pd

from fadetree.support.files import write_text


def write_table(path: str, table: pd.DataFrame) -> None:
    """Write CSV atomically, with eight significant digits and a blank for no value."""
    write_text(path, table.to_csv(index=False, float_format="%.8g", lineterminator="\n"))


def read_table(path: str) -> pd.DataFrame:
    """Read it back. Only a blank is missing, so a controller may be called `NA`."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""])
