"""The one reader of tables (CSV, text, xlsx) as people really save them."""
