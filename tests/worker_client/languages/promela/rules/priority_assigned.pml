/* _priority is assigned as any variable is, and _ can take what an inline returns. */
inline three() { return 3 }
init { _priority++; assert(_priority == 2); _priority = three(); _priority--; assert(_priority == 2); _ = three() }
