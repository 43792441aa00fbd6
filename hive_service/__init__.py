"""The Hive: trace numbering, plans, store, server and status page. It knows no modelling language."""
