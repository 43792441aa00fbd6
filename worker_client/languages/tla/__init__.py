"""TLA+, as TLC checks it.

`text` gathers the modules and the configuration, `front_end` parses them and resolves their names, and `lowering` turns
what the configuration names into the intermediate form of `worker_client/values`.
"""
