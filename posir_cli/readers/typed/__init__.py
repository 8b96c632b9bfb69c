"""Tables whose cells have types: workbooks, Parquet and bigWig."""
