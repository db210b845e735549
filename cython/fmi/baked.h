/* The resources, which only a source FMU defines. */
extern const char *const baked_text[];
extern const double baked_start_values[];
extern const double baked_table[];
extern const size_t baked_table_size;
