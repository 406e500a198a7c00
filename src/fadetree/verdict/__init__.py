"""For `check` and `design`: from responses to a record, and from the record to words."""
