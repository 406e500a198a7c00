"""From a record to words and tables. Nothing is computed here."""
